id: declip_spectrum_sink
label: Spectrum Sink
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
- id: bins
  label: Input
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Time samples, Vectors of bins]
- id: fft_len
  label: FFT Length
  dtype: int
  default: '512'
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: '0'
  hide: part
- id: low_db
  label: Lowest Power (dB)
  dtype: real
  default: '-60'
  hide: part
- id: high_db
  label: Highest Power (dB)
  dtype: real
  default: '10'
  hide: part
- id: title
  label: Title
  dtype: string
  default: ''
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ fft_len if bins else 1 }
  multiplicity: ${ len(declip.companion.input_labels(labels, inputs)) }

asserts:
- >-
  ${ declip.companion.check(lambda: 16 <= fft_len <= 32768, 'FFT Length must be from 16 to 32768.') }
- >-
  ${ declip.companion.check(lambda: samp_rate >= 0, 'Sample Rate must be 0 or more.') }
- >-
  ${ declip.companion.check(lambda: low_db < high_db, 'Lowest Power must be below Highest Power.') }
- >-
  ${ declip.companion.check(lambda: declip.companion.input_labels(labels, inputs),
    "Labels must be a list, such as ['a', 'b'].") }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.spectrum_sink(declip.companion.input_labels((${labels}), ${inputs}), ${fft_len}, ${bins}, ${samp_rate}, ${low_db}, ${high_db}, ${title})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Draws the mean power at each frequency over the last half second. Like the other Declip plots, it can be
  paused and saved. White noise of power 1 is drawn at 0 dB.

  With a Sample Rate the frequency is in kHz, and with 0 it is counted in bins. There is an input for each
  of the Labels, or Number of Inputs if that is more.

file_format: 1
