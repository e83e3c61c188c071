id: declip_papr_probe
label: PAPR Probe
category: '[Declip]/Meters'
flags: [python, show_id]

parameters:
- id: fft_len
  label: Input FFT Length
  dtype: int
  default: '0'
  options: ['0']
  option_labels: [None (as it is wired)]
- id: symbol_len
  label: Samples per Symbol
  dtype: int
  default: '256'
  options: ['0']
  option_labels: [None (count every sample)]
  hide: part
- id: oversampling
  label: Oversampling
  dtype: int
  default: '4'
  hide: part
- id: gate
  label: Ignore Idle Time
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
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

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ declip.companion.meter_inputs.port_width(fft_len) }
- id: reset
  domain: message
  optional: true
outputs:
- id: reading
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
  ${ declip.companion.check(lambda: 1 <= oversampling <= 32, 'Oversampling must be from 1 to 32.') }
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
    declip.papr_probe(${symbol_len} and (${bins} or ${symbol_len}), ${oversampling}, ${gate}, ${bins}, 0 if ${bins} else ${bandwidth}, ${spacing})
    self.${id}.set_restarts_on_change(True)

documentation: |-
  The PAPR Sink without a window. Read it with papr_db(), ccdf(), summary() and leakage(), or from its
  "reading" messages.

  The peak-to-average power ratio (PAPR) is a symbol's highest power over the signal's mean power. Its
  complementary cumulative distribution (CCDF) is the share of symbols whose PAPR is above each level.

  The input is any complex stream of time samples. Vectors of bins from a Declip block need no setting.
  For other bins, set Input FFT Length to their length. Samples per Symbol says what the CCDF counts: the peak
  of each run of so many samples, or every sample.

  Oversampling of 4 or more gives the true PAPR, which is what an amplifier sees, and 1 looks at the samples alone.

  With Ignore Idle Time, the gaps between bursts do not count towards the mean. A gap is silence or a noise
  floor. Whenever anything is left out, the ungated figure is given too.

  Bandwidth for ACLR turns on the adjacent channel leakage ratio: the power in the signal's channel over
  that in the worse of its two neighbours. Give it, and the spacing, as a share of the sample rate, such as
  bandwidth / samp_rate. The stream must be wide enough to hold all three channels.

file_format: 1
