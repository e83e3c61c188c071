id: declip_soft_demapper
label: Soft Demapper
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
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
- label: variance
  domain: stream
  dtype: float
  vlen: ${ getattr(plan, 'fft_len', 256) }
outputs:
- label: soft bits
  domain: stream
  dtype: float

asserts:
- ${ declip.companion.check_plan(plan) }
- >-
  ${ declip.companion.check(lambda: plan.bits_per_point > 0,
    'The number of constellation points must be a power of two.') }

templates:
  imports: from gnuradio import declip
  make: declip.soft_demapper(${plan})

documentation: |-
  Turns symbols and their variances into log-likelihood ratios, in the order of the plan's data carriers
  and with each label's highest bit first. Positive means 1, as gr-fec's decoders expect. Its
  convolutional decoder saturates at 2.7, so multiply by about 0.25 before that one.

file_format: 1
