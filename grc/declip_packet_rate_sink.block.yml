id: declip_packet_rate_sink
label: Packet Rate Sink
category: '[Declip]/Meters'
flags: [python, need_qt_gui]

parameters:
- id: inputs
  label: Number of Inputs
  dtype: int
  default: '1'
  hide: part
- id: labels
  label: Labels
  dtype: raw
  default: '[''receiver'']'
- id: packet_bytes
  label: Bytes per Packet
  dtype: int
  default: '96'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: in
  domain: stream
  dtype: byte
  multiplicity: ${ len(declip.companion.input_labels(labels, inputs)) }

asserts:
- >-
  ${ declip.companion.check(lambda: packet_bytes > 0, 'Bytes per Packet must be 1 or more.') }
- >-
  ${ declip.companion.check(lambda: declip.companion.input_labels(labels, inputs),
    "Labels must be a list, such as ['a', 'b'].") }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.packet_rate_sink(declip.companion.input_labels((${labels}), ${inputs}), ${packet_bytes})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Shows how many packets arrive each second, over the last two seconds. Use it to compare receivers that are
  built from the stock blocks: connect each one's bytes, after their checksum.

  There is an input for each of the Labels, or Number of Inputs if that is more.

file_format: 1
