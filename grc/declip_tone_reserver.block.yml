id: declip_tone_reserver
label: Tone Reservation
category: '[Declip]/Link'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.plan()
- id: max_iterations
  label: 'Iterations (0: default)'
  dtype: int
  default: '0'
  hide: part

inputs:
- label: in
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
- ${ len(plan.reserved_carriers) > 0 }
- ${ max_iterations >= 0 }

templates:
  imports: from gnuradio import declip
  make: declip.tone_reserver(${plan}, ${max_iterations})

documentation: |-
  Tellado's method: fills the plan's reserved tones so that each symbol's peak is lowest, on the plan's
  oversampled grid. The data tones are untouched, so the receiver has nothing to undo. The mean power
  rises.

file_format: 1
