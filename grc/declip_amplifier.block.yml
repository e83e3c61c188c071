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
  hide: ${ 'all' if len(curve) else 'none' }
- id: curve
  label: Measured Curve
  dtype: raw
  default: '[]'
  hide: ${ 'none' if len(curve) else 'part' }

inputs:
- label: in
  domain: stream
  dtype: complex
outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- >-
  ${ declip.companion.check(lambda: 0.1 <= smoothness <= 1000, 'Smoothness must be from 0.1 to 1000.') }
- >-
  ${ declip.companion.check(lambda: -200 <= drive_db <= 200, 'Drive must be from -200 to 200 dB.') }
- >-
  ${ declip.companion.check(lambda: len(curve) != 1,
    'Measured Curve must be an empty list, or have 2 values or more.') }

templates:
  imports: from gnuradio import declip
  make: declip.amplifier(${drive_db}, ${smoothness}, ${curve})
  callbacks:
  - set_drive_db(${drive_db})

documentation: |-
  An amplifier that saturates at amplitude 1. Drive raises the input first, and may change while running.

  With no curve it is Rapp's model: transistor amplifiers have a smoothness of 2 to 3. A curve lists the
  complex outputs for inputs evenly spaced from 0 to 1. declip.measured_curve('in.csv', 'out.csv') makes
  one from aligned recordings of a real amplifier.

file_format: 1
