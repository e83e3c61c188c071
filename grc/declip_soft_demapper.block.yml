id: declip_soft_demapper
label: Soft Demapper
category: '[Declip]/Link'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.plan()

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
- label: out
  domain: stream
  dtype: float

asserts:
- ${ isinstance(plan, declip.Plan) }
- ${ plan.bits_per_point > 0 }

templates:
  imports: from gnuradio import declip
  make: declip.soft_demapper(${plan})

documentation: |-
  Turns symbols and their variances into log-likelihood ratios, in the order of the plan's data carriers
  and with each label's highest bit first. Positive means 1, as gr-fec's decoders expect. Its
  convolutional decoder saturates at 2.7, so multiply by about 0.25 before that one.

file_format: 1
