id: declip_radio_feed
label: Fill with Silence
category: '[Declip]/Modem'
flags: [python]

parameters:
- id: queue_samples
  label: Silence at the End (samples)
  dtype: int
  default: '0'
  options: ['0', '2621440']
  option_labels: [None, Enough for a HackRF]

inputs:
- label: bursts
  domain: stream
  dtype: complex
outputs:
- label: samples
  domain: stream
  dtype: complex

asserts:
- >-
  ${ declip.companion.check(lambda: queue_samples >= 0, 'Silence at the End must be 0 or more.') }

templates:
  imports: from gnuradio import declip
  make: declip.radio_feed(${queue_samples}, starts_idle=True)

documentation: |-
  Makes a steady stream of a Declip Transmitter's bursts, by sending zeros between them. Turn the
  Transmitter's Burst Tags on, and follow this block with a Throttle or a radio.

  Drivers hold a buffer back until it is full, and throw their queue away when they stop. So a stock Soapy
  sink needs this block for packets that come now and then. A Declip Radio Sink has one built in.

file_format: 1
