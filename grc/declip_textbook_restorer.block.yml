id: declip_textbook_restorer
label: Textbook Restorer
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
- label: restored
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }

asserts:
- ${ declip.companion.check_plan(plan) }

templates:
  imports: from gnuradio import declip
  make: declip.textbook_restorer(${plan})

documentation: |-
  Divides out the channel, and undoes the selected mapping, partial transmit sequences or companding of a
  Textbook Reducer. It learns the method and each symbol's side information from that block's tags, so it has
  nothing to set. Its output goes to a SER Sink.

file_format: 1
