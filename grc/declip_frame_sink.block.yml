id: declip_frame_sink
label: Frame Error Sink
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
- id: status
  domain: message
  multiplicity: ${ len(declip.companion.input_labels(labels, inputs)) }
- id: reset
  domain: message
  optional: true

asserts:
- >-
  ${ declip.companion.check(lambda: declip.companion.input_labels(labels, inputs),
    "Labels must be a list, such as ['a', 'b'].") }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.frame_sink(declip.companion.input_labels((${labels}), ${inputs}), ${title})
    self.${id}.set_settings(${settings})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - set_settings(${settings})

documentation: |-
  Draws the share of frames that Declip Receivers lose, over time. Connect each one's "status" port. A frame
  counts as lost if it failed its CRC, or if a gap in the frame counter shows that it was never found.

  There is an input for each of the Labels, or Number of Inputs if that is more. The counts start afresh on
  the Reset button, on any message to "reset", or when a variable listed in "Reset on Change of" changes.

file_format: 1
