id: declip_constellation_sink
label: Data Constellation Sink
category: '[Declip]/Meters'
flags: [python, need_qt_gui]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.plan()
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
  vlen: ${ plan.fft_len }
  multiplicity: ${ len(labels) }

asserts:
- ${ isinstance(plan, declip.Plan) }
- ${ not isinstance(labels, str) and 1 <= len(labels) <= 16 }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.constellation_sink(${plan}, ${labels})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Draws the data carriers of vectors of bins over the plan's points. There is one input and one plot for
  each label.

file_format: 1
