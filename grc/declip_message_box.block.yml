id: declip_message_box
label: Message Box
category: '[Declip]/Modem'
flags: [python, need_qt_gui]

parameters:
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: heard
  domain: message
  optional: true
outputs:
- id: typed
  domain: message
  optional: true

templates:
  imports: from gnuradio import declip
  make: |-
    declip.message_box()
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Sends each line that you type as a PDU of UTF-8, for a Declip Transmitter whose Source is PDUs. It lists
  the PDUs that a Declip Receiver hears, with their SNR: text as it is, and anything else in hexadecimal.

file_format: 1
