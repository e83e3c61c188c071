id: declip_profile
label: Declip Modem Profile
category: '[Declip]/Modem'
flags: [python, show_id]

parameters:
- id: name
  label: Profile
  dtype: string
  default: default
  options: [default, paper, unclipped, hf-500, hf-1700, hf-2400, room]
- id: fft_len
  label: FFT Length
  dtype: int
  default: '256'
  hide: ${ 'all' if name in ('hf-500', 'hf-1700', 'hf-2400', 'room') else 'none' }
- id: constellation
  label: Constellation
  dtype: raw
  default: '''16qam'''
  options: ['''bpsk''', '''qpsk''', '''8psk''', '''16qam''', '''32qam''', '''64qam''', '''128qam''', '''256qam''']
  option_labels: [bpsk, qpsk, 8psk, 16qam, 32qam, 64qam, 128qam, 256qam]
  hide: ${ 'all' if name in ('hf-500', 'hf-1700', 'hf-2400', 'room') else 'none' }
value: >-
  ${ declip.companion.value_of(declip.profile, name,
    *(() if name in ('hf-500', 'hf-1700', 'hf-2400', 'room') else (fft_len, constellation))) }

templates:
  imports: from gnuradio import declip
  var_make: |-
    % if str(name).strip('\'"') in ('hf-500', 'hf-1700', 'hf-2400', 'room'):
    self.${id} = ${id} = declip.profile(${name})
    % else:
    self.${id} = ${id} = declip.profile(${name}, ${fft_len}, ${constellation})
    % endif

documentation: |-
  The modem's named settings. The Declip blocks find its plan and its cyclic
  prefix by themselves. With an id of profile, they are profile.plan and profile.cp_len, and its method is
  profile.method.

  "default" clips on a 2x grid and recovers with ep. For frames of version 2, a Declip Transmitter moves it to
  the levels that suit its mode. "paper" reserves a fifth of the tones and recovers with wpal. "unclipped" is
  for comparison. These three occupy 13/16 of the carriers.

  "hf-500", "hf-1700", "hf-2400" and "room" are for a sound card, and have a size and a constellation of their
  own. Give a Declip Transmitter profile.code_rate as its Code Rate.

file_format: 1
