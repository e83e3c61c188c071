id: declip_ser_sink
label: SER Sink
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
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: title
  label: Title
  dtype: string
  default: ''
  hide: part
- id: settings
  label: Reset on Change of
  dtype: raw
  default: ()
  hide: part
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
- id: reset
  domain: message
  optional: true

asserts:
- ${ isinstance(plan, declip.Plan) }
- ${ not isinstance(labels, str) and 1 <= len(labels) <= 16 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.ser_sink(${plan}, ${labels}, ${seed}, ${title})
    self.${id}.set_settings(${settings})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - set_settings(${settings})

documentation: |-
  Draws the symbol error rate of several receivers over time, with their counts and 95% intervals.

  It compares recovered symbols with the test pattern of a Clipper Source or a Declip Transmitter that has
  the same seed. It needs no reference stream, may join late, survives lost symbols, and says when there
  is no signal.

  There is one input for each label. It starts afresh on its button, on any message, or when the variables
  listed in "Reset on Change of" change.

file_format: 1
