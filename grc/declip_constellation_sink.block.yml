id: declip_constellation_sink
label: Data Constellation Sink
category: '[Declip]/Meters'
flags: [python, need_qt_gui]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.find_plan(vars())
  options: [declip.plan()]
  option_labels: [Built-in (ignores any Plan)]
- id: inputs
  label: Number of Inputs
  dtype: int
  default: '1'
  hide: part
- id: labels
  label: Labels
  dtype: raw
  default: '[''recovered'']'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
  multiplicity: ${ len(declip.companion.input_labels(labels, inputs)) }

asserts:
- ${ declip.companion.check_plan(plan) }
- >-
  ${ declip.companion.check(lambda: declip.companion.input_labels(labels, inputs),
    "Labels must be a list, such as ['a', 'b'].") }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.constellation_sink(${plan}, declip.companion.input_labels((${labels}), ${inputs}))
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Draws the data carriers of vectors of bins over the Plan's points, with a plot for each input. There is an
  input for each of the Labels, or Number of Inputs if that is more.

file_format: 1
