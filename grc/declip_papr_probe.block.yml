id: declip_papr_probe
label: PAPR Probe
category: '[Declip]/Meters'
flags: [python, show_id]

parameters:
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
  dtype: int
  default: '4'
  hide: part
- id: gate
  label: Leave Out Gaps
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ fft_len or 1 }
- id: reset
  domain: message
  optional: true
outputs:
- id: reading
  domain: message
  optional: true

asserts:
- ${ fft_len == 0 or 16 <= fft_len <= 32768 and fft_len % 2 == 0 }
- ${ symbol_len >= 0 }
- ${ 1 <= oversampling <= 32 }

templates:
  imports: from gnuradio import declip
  make: declip.papr_probe(${symbol_len} and (${fft_len} or ${symbol_len}), ${oversampling}, ${gate}, ${fft_len})

documentation: |-
  The PAPR Sink without a window. Read it with papr_db(), ccdf() and summary(), or from its "reading"
  messages.

  It takes any complex stream, or vectors of bins if Bins is their number. Oversampling of 4 or more gives
  the true PAPR, which is what an amplifier sees; 1 looks at the samples alone. The CCDF counts the peak
  of each symbol, or every sample.

file_format: 1
