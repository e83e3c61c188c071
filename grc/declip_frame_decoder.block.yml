id: declip_frame_decoder
label: Declip Frame Decoder
category: '[Declip]/Modem'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.find_profile(vars()).plan
  options: [declip.profile().plan]
  option_labels: [Built-in (ignores any Profile)]
- id: cp_len
  label: Cyclic Prefix
  dtype: int
  default: declip.find_cp_len(vars())

inputs:
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
- label: variance
  domain: stream
  dtype: float
  vlen: ${ getattr(plan, 'fft_len', 256) }
outputs:
- id: pdus
  domain: message
  optional: true

asserts:
- ${ declip.companion.check_plan(plan) }
- >-
  ${ declip.companion.check(lambda: 2 <= cp_len <= plan.fft_len // 2,
    'Cyclic Prefix must be from 2 to half the FFT length.') }
- >-
  ${ declip.companion.check(lambda: plan.bits_per_point > 0,
    'The number of constellation points must be a power of two.') }

templates:
  imports: from gnuradio import declip
  make: declip.frame_decoder(${plan}, ${cp_len})

documentation: |-
  Decodes the Declip Front End's frames from their recovered symbols and variances, and sends each payload
  that passes its CRC.

file_format: 1
