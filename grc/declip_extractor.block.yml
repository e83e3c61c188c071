id: declip_extractor
label: Reserved-Tone Extractor
category: '[Declip]/Link'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.find_plan(vars())
  options: [declip.plan()]
  option_labels: [Built-in (ignores any Plan)]

inputs:
- label: received
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
outputs:
- label: reserved
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
- label: data
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }

asserts:
- ${ declip.companion.check_plan(plan) }

templates:
  imports: from gnuradio import declip
  make: declip.extractor(${plan})

documentation: |-
  Divides out the channel, which comes from the ofdm_sync_chan_taps tag, and parts the reserved tones from
  the rest. Connect both outputs to a Clip Estimator, and "data" to a Clip Compensator too. By itself,
  "data" is the receiver without recovery.

file_format: 1
