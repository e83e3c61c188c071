id: declip_ser_sink
label: SER Sink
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
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: evm
  label: Show EVM
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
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
  vlen: ${ getattr(plan, 'fft_len', 256) }
  multiplicity: ${ len(declip.companion.input_labels(labels, inputs)) }
- id: reset
  domain: message
  optional: true

asserts:
- ${ declip.companion.check_plan(plan) }
- >-
  ${ declip.companion.check(lambda: declip.companion.input_labels(labels, inputs),
    "Labels must be a list, such as ['a', 'b'].") }
- >-
  ${ declip.companion.check(lambda: seed >= 0, 'Seed must be 0 or more.') }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.ser_sink(${plan}, declip.companion.input_labels((${labels}), ${inputs}), ${seed}, ${title}, ${evm})
    self.${id}.set_settings(${settings})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - set_settings(${settings})

documentation: |-
  Draws the error rates of several receivers over time, with their counts and 95% confidence intervals.

  The symbol error rate (SER) is the share of constellation points that are decided wrongly. The error
  vector magnitude (EVM) is the rms distance from the sent points, over their rms size.

  The input is compared with the test pattern of a Clipper Source or a Declip Transmitter that has the same
  seed. It needs no reference stream, may join late, survives lost symbols, and says why when the symbols
  do not match.

  There is an input for each of the Labels, or Number of Inputs if that is more. The counts start afresh by
  themselves when the clip level, the SNR, the method or any control in the window changes. They also do on
  the Reset button, on any message, or when a variable listed in "Reset on Change of" changes.

  Plan follows the flowgraph's Declip Plan by itself. To use another, type its id.

file_format: 1
