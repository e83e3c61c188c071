id: declip_status_sink
label: Receiver Status
category: '[Declip]/Modem'
flags: [python, need_qt_gui]

parameters:
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: status
  domain: message

templates:
  imports: from gnuradio import declip
  make: |-
    declip.status_sink()
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Shows a Declip Receiver's level, SNR, carrier offset, clock drift, and frames seen, failed and lost.
  When something is wrong, such as saturation, a spur or swapped I and Q, it says so, with the fix.

file_format: 1
