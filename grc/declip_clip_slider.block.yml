id: declip_clip_slider
label: Clip Level Slider
category: '[Declip]/Meters'
flags: [python, show_id, need_qt_gui]

parameters:
- id: value
  label: Clip Level (dB)
  dtype: real
  default: '3.1'
- id: low
  label: Lowest
  dtype: real
  default: '-4'
  hide: part
- id: high
  label: Highest
  dtype: real
  default: '12'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part
value: ${ value }

asserts:
- >-
  ${ declip.companion.check(lambda: -40 <= low < high <= 100,
    'Lowest must be below Highest, and both from -40 to 100 dB.') }

templates:
  imports: from gnuradio import declip
  var_make: self.${id} = ${id} = ${value}
  make: |-
    self._${id}_win = declip.ClipSlider(${id}, self.set_${id}, ${low}, ${high})
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - self.set_${id}(${value})
  - self._${id}_win.set_value(${id})

documentation: |-
  A variable with a slider, which shows the clip level both in dB and in the paper's sigmas. Type its ID into the
  Plan's Clip Level. If its value depends on another variable, the slider follows that too.

file_format: 1
