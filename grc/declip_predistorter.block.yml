id: declip_predistorter
label: Predistorter
category: '[Declip]/Modem'
flags: [python]

parameters:
- id: file
  label: Amplifier File
  dtype: file_open
- id: peak
  label: Input Peak
  dtype: real
  default: '0.9'
- id: interpolation
  label: Interpolation
  dtype: int
  default: '4'
- id: bandwidth
  label: Bandwidth / Input Rate
  dtype: real
  default: '1'
  hide: ${ 'part' if bandwidth == 1 else 'none' }
- id: sample_rate
  label: Input Rate (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if sample_rate else 'part' }
- id: enabled
  label: Enabled
  dtype: bool
  default: 'True'
  hide: ${ 'part' if enabled else 'none' }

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
  ${ declip.companion.check(lambda: file and declip.predistorter(file, peak, interpolation, bandwidth, sample_rate),
    'Choose an Amplifier File: gr_declip rx --save-amplifier and gr_declip amplifier write them.') }

templates:
  imports: from gnuradio import declip
  make: declip.predistorter(${file}, ${peak}, ${interpolation}, ${bandwidth}, ${sample_rate}, ${enabled})
  callbacks:
  - set_peak(${peak})
  - set_enabled(${enabled})

documentation: |-
  Makes a measured amplifier linear, so that it gives its full power and leaks little. Put it last before
  the radio, and keep the radio's gain and frequency as they were while the amplifier was measured.

  Amplifier File comes from gr_declip rx --save-amplifier, or from gr_declip amplifier. To try the block,
  type declip.EXAMPLE_AMPLIFIER.

  An input of amplitude Input Peak gives the amplifier's highest output, and a larger one is clipped. The
  Transmitter's peak is 0.9. For any other signal, put a Peak Limiter first and give its peak here. The output
  never passes what was measured, nor full scale.

  A pre-distorted signal is three times as wide, so the output's rate is Interpolation times the input's. If
  the signal fills a third of its rate or less already, set Interpolation to 1 and give that share as
  Bandwidth. An amplifier's memory holds at one rate only: give Input Rate to have that checked.

  While it is not Enabled, the block only interpolates.

file_format: 1
