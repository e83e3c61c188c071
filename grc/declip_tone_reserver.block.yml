id: declip_tone_reserver
label: Tone Reservation
category: '[Declip]/Link'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.find_plan(vars())
  options: [declip.plan()]
  option_labels: [Built-in (ignores any Plan)]
- id: max_iterations
  label: Max Iterations
  dtype: int
  default: '0'
  options: ['0']
  option_labels: [Automatic]
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }

asserts:
- ${ declip.companion.check_plan(plan) }
- >-
  ${ declip.companion.check(lambda: len(plan.reserved_carriers) > 0,
    'Tone Reservation needs a Plan with reserved carriers.') }
- >-
  ${ declip.companion.check(lambda: max_iterations >= 0, 'Max Iterations must be 0 or more.') }

templates:
  imports: from gnuradio import declip
  make: declip.tone_reserver(${plan}, ${max_iterations})

documentation: |-
  Tellado's method: fills the plan's reserved tones so that each symbol's peak is lowest, on the plan's
  oversampled grid. The data tones are untouched, so the receiver has nothing to undo. The mean power
  rises.

file_format: 1
