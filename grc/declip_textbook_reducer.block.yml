id: declip_textbook_reducer
label: Textbook Reducer
category: '[Declip]/Link'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.find_plan(vars())
  options: [declip.plan()]
  option_labels: [Built-in (ignores any Plan)]
- id: method
  label: Method
  dtype: string
  default: slm
  options: [slm, 'slm:candidates=16', pts, 'pts:blocks=8', mu_law, 'mu_law:mu=255']
  option_labels: [Selected mapping of 4, Selected mapping of 16, 4 partial sequences, 8 partial sequences,
    Companding with µ = 8, Companding with µ = 255]

inputs:
- label: unclipped
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
outputs:
- label: reduced
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }

asserts:
- ${ declip.companion.check_plan(plan) }
- >-
  ${ declip.companion.check(lambda: declip.textbook_reducer(plan, method)) }

templates:
  imports: from gnuradio import declip
  make: declip.textbook_reducer(${plan}, ${method})
  callbacks:
  - set_method(${method})

documentation: |-
  Lowers each symbol's peak by one of the textbook's methods, to compare with clipping: selected mapping
  (SLM), partial transmit sequences (PTS) or µ-law companding. Give it the Clipper Source's unclipped
  output, and put a Textbook Restorer behind the channel.

  Method may change while running, and you may type your own. These are the options, with their defaults:

    slm:candidates=4 tries that many random turnings of the data carriers, and sends the lowest.

    pts:blocks=4,phases=2 turns blocks of adjacent data carriers by 2 or 4 phases, in every combination.

    mu_law:mu=8 compresses the envelope, at the same mean power. It spills into the Plan's empty carriers.

  Each also takes oversampling, the grid on which it sees the peaks. That is 4, but 1 for mu_law, which on a
  finer grid is filtered to the occupied carriers and cannot be undone exactly.

  The choice for each symbol, which is the side information, travels in a tag and is never in error.

file_format: 1
