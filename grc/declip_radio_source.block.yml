id: declip_radio_source
label: Declip Radio Source
category: '[Declip]/Modem'
flags: [python, throttle]

parameters:
- id: device
  label: Device
  dtype: string
  default: ''
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: '0'
- id: sample_rate
  label: Modem Rate (Hz)
  dtype: real
  default: 1e6
- id: gain
  label: Gain (dB)
  dtype: raw
  default: None
  options: [None]
  option_labels: [Automatic]
- id: antenna
  label: Antenna
  dtype: string
  default: ''
  hide: ${ 'none' if antenna else 'part' }
- id: radio_rate
  label: Radio Rate (Hz)
  dtype: real
  default: '0'
  options: ['0']
  option_labels: [What suits the radio]
  hide: ${ 'none' if radio_rate else 'part' }
- id: tune_offset
  label: Tune Offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if tune_offset else 'part' }
value: ${ declip.radio.radio_blocks.UnopenedRadio(is_sending=False) }

outputs:
- label: samples
  domain: stream
  dtype: complex

asserts:
- >-
  ${ declip.companion.check(lambda: declip.radio.radios.check_address(device, frequency) is None) }
- >-
  ${ declip.companion.check(lambda: sample_rate > 0 and radio_rate >= 0,
    'Modem Rate must be above 0, and Radio Rate 0 or more.') }

templates:
  imports: from gnuradio import declip
  var_make: |-
    self.${id} = ${id} = declip.radio_source(${device}, ${frequency}, ${sample_rate}, ${gain}, ${antenna},
        ${radio_rate}, ${tune_offset}, fails_in_window=True)
  callbacks:
  - set_frequency(${frequency})
  - set_gain(${gain})

documentation: |-
  A SoapySDR radio or a USRP, set up for the modem. Write Device as soapy:driver=rtlsdr or uhd:serial=31AB.
  Nothing is searched for. It picks a rate that the radio is good at, sets the filter and the gain mode, and
  prints what the radio took.

  Its samples are at the radio's rate. A Declip Receiver resamples to match by itself, and for other blocks
  the radio's rate over the modem's is declip.find_radio(vars(), 'source').rate_ratio.

  For the sound card, write Device as audio: or audio:DEVICE, and use an audio profile. Set Frequency to
  profile.audio.centre_hz, and Modem Rate to profile.audio.sample_rate.

  Tune Offset tunes the radio that far above the signal, which keeps the signal clear of its spike at DC.
  Frequency and Gain may change while running. If the driver fails, the flowgraph's window says so.

  A Gain of None is automatic, where the radio has that.

file_format: 1
