id: declip_compensator
label: Clip Compensator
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
- label: data
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
- label: correction
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
outputs:
- label: recovered
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }

asserts:
- ${ declip.companion.check_plan(plan) }

templates:
  imports: from gnuradio import declip
  make: declip.compensator(${plan})

documentation: |-
  Subtracts the Clip Estimator's correction from the Extractor's data tones. The output's data bins are
  unsliced symbols, and its other bins are 0.

  The upper input is data, from the Extractor, and the lower one is correction, from the Estimator. With the
  three blocks in a row, those two wires cross.

file_format: 1
