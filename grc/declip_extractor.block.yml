id: declip_extractor
label: Reserved-Tone Extractor
category: '[Declip]/Link'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.plan()

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }
outputs:
- label: reserved
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }
- label: data
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }

asserts:
- ${ isinstance(plan, declip.Plan) }

templates:
  imports: from gnuradio import declip
  make: declip.extractor(${plan})

documentation: |-
  Divides out the channel, which comes from the ofdm_sync_chan_taps tag, and parts the reserved tones from
  the rest. Connect both outputs to a Clip Estimator, and "data" to a Clip Compensator too. By itself,
  "data" is the receiver without recovery.

file_format: 1
