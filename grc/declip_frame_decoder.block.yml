id: declip_frame_decoder
label: Declip Frame Decoder
category: '[Declip]/Modem'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.profile().plan
- id: cp_len
  label: Prefix Length
  dtype: int
  default: '32'

inputs:
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }
- label: variance
  domain: stream
  dtype: float
  vlen: ${ plan.fft_len }
outputs:
- id: pdus
  domain: message
  optional: true

asserts:
- ${ isinstance(plan, declip.Plan) }
- ${ 2 <= cp_len <= plan.fft_len // 2 }
- ${ plan.bits_per_point > 0 }

templates:
  imports: from gnuradio import declip
  make: declip.frame_decoder(${plan}, ${cp_len})

documentation: |-
  Decodes the Declip Front End's frames from their recovered symbols and variances, and sends each payload
  that passes its CRC.

file_format: 1
