id: declip_curve_sink
label: Amplifier Curve Sink
category: '[Declip]/Meters'
flags: [python, need_qt_gui]

parameters:
- id: source
  label: Equalizer Object
  dtype: raw
  default: None
  hide: ${ 'part' if source is None else 'none' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: curve
  domain: message
  optional: true

asserts:
- >-
  ${ declip.companion.check(lambda: source is None or hasattr(source, 'curve'),
    'Equalizer Object must be None, or the id of a Declip Equalizer Object.') }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.curve_sink(${'None' if str(source) == 'None' else 'lambda: %s.curve()' % source})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Draws the amplifier that a receiver has learnt: its gain (AM/AM) and its phase (AM/PM) against the
  amplitude of its input.

  Connect the "curve" port of a Declip Receiver, or of a Clip Recovery or a Clip Estimator whose method is
  learn. Set Curve Output to Yes there to show that port. A Declip Equalizer Object has no ports, so type
  its id into Equalizer Object instead.

file_format: 1
