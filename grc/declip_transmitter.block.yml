id: declip_transmitter
label: Declip Transmitter
category: '[Declip]/Modem'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.find_profile(vars(), frame_version=2).plan
  options: [declip.profile(frame_version=2).plan, declip.profile().plan]
  option_labels: [Built-in (ignores any Profile), Built-in with one clipping stage]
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
- id: frame_version
  label: Frame Version
  dtype: int
  default: '0'
  options: ['0', '1', '2']
  option_labels: [Automatic, 1 (for gr-declip 1.0), '2']
  hide: ${ 'none' if frame_version else 'part' }
- id: constellation
  label: Constellation
  dtype: string
  default: ''
  options: ['', bpsk, qpsk, 8psk, 16qam, 32qam, 64qam, 128qam, 256qam]
  option_labels: [As in the Plan, bpsk, qpsk, 8psk, 16qam, 32qam, 64qam, 128qam, 256qam]
  hide: ${ 'none' if constellation else 'part' }
- id: code_rate
  label: Code Rate
  dtype: raw
  default: '"3/4"'
  options: ['"1/4"', '"1/3"', '"2/5"', '"1/2"', '"2/3"', '"3/4"', '"5/6"']
  option_labels: [1/4, 1/3, 2/5, 1/2, 2/3, 3/4, 5/6]
  hide: ${ 'all' if source == 'pattern' or not coded else 'none' }
- id: clip_db
  label: Clip Level (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if clip_db is None else 'none' }
- id: coded
  label: Error Correction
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
- id: rate_ratio
  label: Radio Rate / Modem Rate
  dtype: real
  default: declip.find_radio(vars(), 'sink').rate_ratio
  hide: ${ 'part' if rate_ratio == 1 else 'none' }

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
- ${ declip.companion.check_rate_ratio(rate_ratio) }
- ${ declip.companion.check_mode(plan, cp_len, frame_version, constellation, code_rate) }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.transmitter(
        declip.companion.tuned(${plan}, ${frame_version}, ${code_rate}, ${coded if str(source) != 'pattern' else False}),
        ${cp_len}, '${source}', ${coded}, ${frame_bytes}, ${gap}, ${bursts}, ${seed}, ${frame_version},
        ${code_rate}, ${rate_ratio})
    % if str(constellation) != "''":
    self.${id}.set_mode(${constellation}, ${code_rate} if ${coded} else 'none')
    % endif
    % if str(clip_db) != 'None':
    self.${id}.set_clip_db(${clip_db})
    % endif
    declip.companion.follow(${plan}, self.${id}, ${clip_db})
  callbacks:
  - set_clip_db(${clip_db})
  - |-
    % if str(constellation) != "''":
    set_mode(${constellation}, ${code_rate} if ${coded} else 'none')\
    % endif

documentation: |-
  Takes bytes or PDUs to frames of clipped OFDM, whose true peak is held to 0.9. A byte stream is sent in
  full frames, so use PDUs for packets that must go at once. The test pattern is for a SER Sink at the far
  end.

  Frames of version 2 have an LDPC code and a second clipping stage, and tell the receiver their mode. With
  the default profile they are clipped at the levels that suit the Constellation and the Code Rate.
  "Automatic" is version 2, unless version 1 can carry the Plan as it is.

  Clip Level replaces that of the plan unless it is None. It may change while running, and so may the Code
  Rate and the Constellation, once you have named one.

  With Burst Tags each frame carries tx_sob, tx_eob and packet_len. A UHD sink needs them for PDUs, and so
  does a Declip Radio Sink. Leave them off for a steady stream.

  For a radio that runs at another rate than the modem, set Radio Rate / Modem Rate, and the block resamples.
  It follows a Declip Radio Sink by itself.

file_format: 1
