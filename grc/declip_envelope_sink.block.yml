id: declip_envelope_sink
label: Envelope Sink
category: '[Declip]/Meters'
flags: [python, need_qt_gui]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.find_plan(vars())
  options: [declip.plan()]
  option_labels: [Built-in (ignores any Plan)]
- id: estimate
  label: Show Estimated Clips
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
  vlen: ${ getattr(plan, 'fft_len', 256) }
- label: unclipped
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
- label: estimate
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'grid_len', 256) }
  hide: ${ not estimate }

asserts:
- ${ declip.companion.check_plan(plan) }
- >-
  ${ declip.companion.check(lambda: samples >= 2, 'Samples Shown must be 2 or more.') }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.envelope_sink(${plan}, ${estimate}, ${samples}, ${marks}, ${title})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Draws the amplitude of one symbol in time, before and after clipping, with the threshold. A circle marks
  each clip, and its height is the amplitude that was cut off there. With Show Estimated Clips, connect a
  Clip Estimator's clipping signal to see its estimates as crosses.

file_format: 1
