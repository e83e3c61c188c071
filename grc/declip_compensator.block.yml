id: declip_compensator
label: Clip Compensator
category: '[Declip]/Link'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.plan()

inputs:
- label: data
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }
- label: correction
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }
outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }

asserts:
- ${ isinstance(plan, declip.Plan) }

templates:
  imports: from gnuradio import declip
  make: declip.compensator(${plan})

documentation: |-
  Subtracts the Clip Estimator's correction from the Extractor's data tones. The output's data bins are
  unsliced symbols, and its other bins are 0.

file_format: 1
