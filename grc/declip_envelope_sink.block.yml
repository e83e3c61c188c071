id: declip_envelope_sink
label: Envelope Sink
category: '[Declip]/Meters'
flags: [python, need_qt_gui]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.plan()
- id: estimate
  label: Estimated Clips
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: samples
  label: Samples Shown
  dtype: int
  default: '96'
  hide: part
- id: marks
  label: Mark the Samples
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
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: clipped
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }
- label: unclipped
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }
- label: estimate
  domain: stream
  dtype: complex
  vlen: ${ plan.grid_len }
  hide: ${ not estimate }

asserts:
- ${ isinstance(plan, declip.Plan) }
- ${ samples >= 2 }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.envelope_sink(${plan}, ${estimate}, ${samples}, ${marks}, ${title})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Draws one symbol in time before and after clipping, with the threshold and the true clips. Connect a
  Clip Estimator's clipping signal to see the estimated clips over them.

file_format: 1
