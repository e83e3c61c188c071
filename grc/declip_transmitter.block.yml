id: declip_transmitter
label: Declip Transmitter
category: '[Declip]/Modem'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.profile().plan
- id: cp_len
  label: Prefix Length
  dtype: int
  default: '32'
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
  label: 'Frame Bytes (0: default)'
  dtype: int
  default: '0'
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
- label: in
  domain: stream
  dtype: byte
  hide: ${ source != 'bytes' }
- id: pdus
  domain: message
  hide: ${ source != 'pdus' }
outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(plan, declip.Plan) }
- ${ 2 <= cp_len <= plan.fft_len // 2 }
- ${ clip_db is None or clip_db >= -40 }
- ${ plan.bits_per_point > 0 }
- ${ 0 <= frame_bytes <= 65535 }
- ${ gap >= 0 }
- ${ seed >= 0 }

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
