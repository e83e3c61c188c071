id: declip_amplifier
label: Power Amplifier
category: '[Declip]/Modem'
flags: [python]

parameters:
- id: drive_db
  label: Drive (dB)
  dtype: real
  default: '0'
- id: smoothness
  label: Smoothness
  dtype: real
  default: '2'
  hide: ${ 'all' if len(curve) or file else 'none' }
- id: curve
  label: Measured Curve
  dtype: raw
  default: '[]'
  hide: ${ 'all' if file else 'none' if len(curve) else 'part' }
- id: taps
  label: Filter Taps
  dtype: raw
  default: '[]'
  hide: ${ 'none' if len(taps) else 'part' }
- id: oversampling
  label: Oversampling
  dtype: int
  default: '1'
- id: file
  label: Amplifier File
  dtype: file_open
  hide: ${ 'none' if file else 'part' }

inputs:
- label: in
  domain: stream
  dtype: complex
outputs:
- label: out
  domain: stream
  dtype: complex
- label: wide
  domain: stream
  dtype: complex
  optional: true

asserts:
- >-
  ${ declip.companion.check(lambda: 0.1 <= smoothness <= 1000, 'Smoothness must be from 0.1 to 1000.') }
- >-
  ${ declip.companion.check(lambda: -200 <= drive_db <= 200, 'Drive must be from -200 to 200 dB.') }
- >-
  ${ declip.companion.check(lambda: len(curve) != 1,
    'Measured Curve must be an empty list, or have 2 values or more.') }
- >-
  ${ declip.companion.check(lambda: len(taps) <= 1024, 'Filter Taps must be a list of at most 1024.') }
- >-
  ${ declip.companion.check(lambda: 1 <= oversampling <= 32, 'Oversampling must be from 1 to 32.') }
- >-
  ${ declip.companion.check(lambda: not file or declip.amplifier(file=file)) }

templates:
  imports: from gnuradio import declip
  make: declip.amplifier(${drive_db}, ${smoothness}, ${curve}, ${taps}, ${oversampling}, ${file})
  callbacks:
  - set_drive_db(${drive_db})

documentation: |-
  An amplifier that saturates at amplitude 1. Drive raises the input first, and may change while running.

  A real amplifier acts on the waveform, which peaks between the samples. So this one works at a rate that
  is Oversampling times as high: set 4, unless the stream is oversampled already. With 1 it acts on the
  samples alone. "out" is at the input's rate, and holds what stays in the channel. "wide" is at the higher
  rate, and holds the whole output: connect the meters there, to see the true peaks and the leakage into the
  adjacent channels.

  For a real amplifier, give the Amplifier File that gr_declip amplifier or gr_declip rx --save-amplifier
  wrote. At a Drive of 0 dB it acts as it did when it was measured. Otherwise it is Rapp's model: transistor
  amplifiers have a smoothness of 2 to 3. Or give a curve, which lists the complex outputs for inputs evenly
  spaced from 0 to 1. The filter follows the curve, at the higher rate.

file_format: 1
