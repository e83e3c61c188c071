id: declip_papr_sink
label: PAPR Sink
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
  default: '[''signal'']'
- id: fft_len
  label: Input FFT Length
  dtype: int
  default: '0'
  options: ['0', declip.find_plan(vars()).fft_len]
  option_labels: [None (as it is wired), As in the Plan]
- id: symbol_len
  label: Samples per Symbol
  dtype: int
  default: '256'
  options: ['0']
  option_labels: [None (count every sample)]
  hide: part
- id: oversampling
  label: Oversampling
  dtype: raw
  default: '4'
  hide: part
- id: gate
  label: Ignore Idle Time
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: tones
  label: Carriers for Theory
  dtype: int
  default: '-1'
  options: ['-1', '0']
  option_labels: [The symbol's length, No theory curve]
  hide: part
- id: bandwidth
  label: Bandwidth for ACLR
  dtype: real
  default: '0'
  options: ['0']
  option_labels: [No ACLR]
  hide: ${ 'all' if fft_len else 'none' if bandwidth else 'part' }
- id: spacing
  label: Channel Spacing
  dtype: real
  default: '0'
  options: ['0']
  option_labels: [The bandwidth]
  hide: ${ 'part' if bandwidth and not fft_len else 'all' }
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
- label: in
  domain: stream
  dtype: complex
  vlen: ${ declip.companion.meter_inputs.port_width(fft_len) }
  multiplicity: ${ len(declip.companion.input_labels(labels, inputs)) }
- id: reset
  domain: message
  optional: true

asserts:
- >-
  ${ declip.companion.check(lambda: declip.companion.meter_inputs.check_width(fft_len)) }
- >-
  ${ declip.companion.check(lambda: fft_len == 0 or 16 <= fft_len <= 32768 and fft_len % 2 == 0,
    'Input FFT Length must be 0 for time samples, or even and from 16 to 32768.') }
- >-
  ${ declip.companion.check(lambda: symbol_len >= 0, 'Samples per Symbol must be 0 or more.') }
- >-
  ${ declip.companion.check(lambda: declip.companion.input_labels(labels, inputs),
    "Labels must be a list, such as ['a', 'b'].") }
- >-
  ${ declip.companion.check(lambda: tones >= -1, 'Carriers for Theory must be a number of carriers, or one of its choices.') }
- >-
  ${ declip.companion.check(lambda: fft_len or not bandwidth or
    1 / 4096 <= bandwidth <= (spacing or bandwidth) <= 0.501 - bandwidth / 2,
    'The bandwidth and the spacing are shares of the sample rate, and three such channels must fit in it.') }

templates:
  imports: |-
    from gnuradio import declip
    from gnuradio.declip.companion import meter_inputs
  make: |-
    <% from gnuradio.declip.companion.meter_inputs import wired_fft_len %>\
    <% bins = f'({fft_len} or {wired_fft_len()})' if wired_fft_len() else f'({fft_len})' %>\
    declip.papr_sink(declip.companion.input_labels((${labels}), ${inputs}), ${symbol_len}, ${oversampling}, ${gate}, ${bins}, ${tones}, ${title}, 0 if ${bins} else ${bandwidth}, ${spacing})
    self.${id}.set_settings(${settings})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - set_settings(${settings})

documentation: |-
  Draws how often the signal's peaks pass each level, beside the theory for unclipped OFDM.

  The peak-to-average power ratio (PAPR) is a symbol's highest power over the signal's mean power. Its
  complementary cumulative distribution (CCDF) is the share of symbols whose PAPR is above each level.

  The input is any complex stream of time samples. Vectors of bins from a Declip block need no setting.
  For other bins, set Input FFT Length to their length. Samples per Symbol says what the CCDF counts: the peak
  of each run of so many samples, or every sample.

  Oversampling of 4 or more gives the true PAPR, which is what an amplifier sees, and 1 looks at the samples alone.
  It may be a list, with a value for each input.

  With Ignore Idle Time, the gaps between bursts do not count towards the mean. A gap is silence or a noise
  floor. Whenever anything is left out, the ungated figure is given too.

  Bandwidth for ACLR turns on the adjacent channel leakage ratio: the power in the signal's channel over
  that in the worse of its two neighbours. Give it, and the spacing, as a share of the sample rate, such as
  bandwidth / samp_rate. The stream must be wide enough to hold all three channels.

  There is an input for each of the Labels, or Number of Inputs if that is more. The counts start afresh on
  the Reset button, on any message, or when a variable listed in "Reset on Change of" changes.

file_format: 1
