id: declip_transmitter
label: Declip Transmitter
category: '[Declip]/Modem'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.find_profile(vars()).plan
  options: [declip.profile().plan]
  option_labels: [Built-in (ignores any Profile)]
- id: cp_len
  label: Cyclic Prefix
  dtype: int
  default: declip.find_cp_len(vars())
- id: source
  label: Source
  dtype: enum
  default: bytes
  options: [bytes, pdus, pattern]
  option_labels: [Byte stream, PDUs, Test pattern]
- id: clip_db
  label: Clip Level (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if clip_db is None else 'none' }
- id: coded
  label: Convolutional Code
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'all' if source == 'pattern' else 'part' }
- id: frame_bytes
  label: Bytes per Frame
  dtype: int
  default: '0'
  options: ['0']
  option_labels: [Automatic]
  hide: ${ 'part' if source == 'bytes' else 'all' }
- id: gap
  label: Gap (samples)
  dtype: int
  default: '0'
  hide: part
- id: bursts
  label: Burst Tags
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: ${ 'part' if source == 'pattern' else 'all' }

inputs:
- label: bytes
  domain: stream
  dtype: byte
  hide: ${ source != 'bytes' }
- id: pdus
  domain: message
  hide: ${ source != 'pdus' }
outputs:
- label: samples
  domain: stream
  dtype: complex

asserts:
- ${ declip.companion.check_plan(plan) }
- >-
  ${ declip.companion.check(lambda: 2 <= cp_len <= plan.fft_len // 2,
    'Cyclic Prefix must be from 2 to half the FFT length.') }
- >-
  ${ declip.companion.check(lambda: clip_db is None or clip_db >= -40,
    'Clip Level must be None, or -40 dB or more.') }
- >-
  ${ declip.companion.check(lambda: plan.bits_per_point > 0,
    'The number of constellation points must be a power of two.') }
- >-
  ${ declip.companion.check(lambda: 0 <= frame_bytes <= 65535, 'Bytes per Frame must be from 0 to 65535.') }
- >-
  ${ declip.companion.check(lambda: gap >= 0, 'Gap must be 0 or more.') }
- >-
  ${ declip.companion.check(lambda: seed >= 0, 'Seed must be 0 or more.') }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.transmitter(${plan}, ${cp_len}, '${source}', ${coded}, ${frame_bytes}, ${gap}, ${bursts}, ${seed})
    % if str(clip_db) != 'None':
    self.${id}.set_clip_db(${clip_db})
    % endif
  callbacks:
  - set_clip_db(${clip_db})

documentation: |-
  Takes bytes or PDUs to frames of clipped OFDM, whose true peak is held to 0.9. A byte stream is sent in
  full frames, so use PDUs for packets that must go at once. The test pattern is for a SER Sink at the far
  end.

  With Burst Tags each frame carries tx_sob and tx_eob for a UHD sink, and packet_len for a Soapy sink's
  Length Tag Name. Leave them off for a steady stream.

  Clip Level replaces that of the plan unless it is None, and may change while running: each header tells
  the receiver.

file_format: 1
