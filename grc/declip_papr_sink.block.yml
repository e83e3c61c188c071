id: declip_papr_sink
label: PAPR Sink
category: '[Declip]/Meters'
flags: [python, need_qt_gui]

parameters:
- id: labels
  label: Labels
  dtype: raw
  default: '[''signal'']'
- id: fft_len
  label: 'Bins (0: time samples)'
  dtype: int
  default: '0'
- id: symbol_len
  label: 'Symbol Length (0: each sample)'
  dtype: int
  default: '256'
  hide: part
- id: oversampling
  label: Oversampling
  dtype: raw
  default: '4'
  hide: part
- id: gate
  label: Leave Out Gaps
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: tones
  label: 'Theory: Tones (0: none)'
  dtype: int
  default: '256'
  hide: part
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
  vlen: ${ fft_len or 1 }
  multiplicity: ${ len(labels) }
- id: reset
  domain: message
  optional: true

asserts:
- ${ fft_len == 0 or 16 <= fft_len <= 32768 and fft_len % 2 == 0 }
- ${ symbol_len >= 0 }
- ${ not isinstance(labels, str) and 1 <= len(labels) <= 16 }
- ${ tones >= 0 }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.papr_sink(${labels}, ${symbol_len}, ${oversampling}, ${gate}, ${fft_len}, ${tones}, ${title})
    self.${id}.set_settings(${settings})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - set_settings(${settings})

documentation: |-
  Draws the live CCDF of the peak-to-average power ratio, beside the theory for unclipped OFDM.

  It takes any complex stream, or vectors of bins if Bins is their number. Oversampling of 4 or more gives
  the true PAPR, which is what an amplifier sees; 1 looks at the samples alone. The CCDF counts the peak
  of each symbol, or every sample. Oversampling may be a list, with a value for each input.

  There is one input for each label. It starts afresh on its button, on any message, or when the variables
  listed in "Reset on Change of" change.

file_format: 1
