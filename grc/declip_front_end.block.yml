id: declip_front_end
label: Declip Front End
category: '[Declip]/Modem'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.find_profile(vars()).plan
  options: [declip.profile().plan]
  option_labels: [Built-in (ignores any Profile)]
- id: cp_len
  label: Cyclic Prefix
  dtype: int
  default: declip.find_cp_len(vars())
- id: method
  label: Method for Tracking
  dtype: string
  default: auto
  options: [auto, none, bussgang, lasso, wl, pal, wpal, str, fbmp, dac, reclip, ep, learn]
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part

inputs:
- label: samples
  domain: stream
  dtype: complex
outputs:
- label: bins
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
- id: status
  domain: message
  optional: true

asserts:
- ${ declip.companion.check_plan(plan) }
- >-
  ${ declip.companion.check(lambda: 2 <= cp_len <= plan.fft_len // 2,
    'Cyclic Prefix must be from 2 to half the FFT length.') }
- >-
  ${ declip.companion.check(lambda: plan.bits_per_point > 0,
    'The number of constellation points must be a power of two.') }
- >-
  ${ declip.companion.check(lambda: 0 <= threads <= 256, 'Threads must be from 0 to 256.') }
- ${ declip.companion.check_method(plan, method) }

templates:
  imports: from gnuradio import declip
  make: declip.front_end(${plan}, ${cp_len}, ${method}, ${threads})
  callbacks:
  - set_method(${method})

documentation: |-
  A Declip Receiver that stops before recovery. It gives each frame's bins, free of offsets and drift and
  tagged with the channel, the noise power and the clip level. Follow it with a Reserved-Tone Extractor, a
  Clip Estimator, a Clip Compensator and a Declip Frame Decoder.

  It recovers each symbol itself in order to track the drift, so the whole chain costs about twice the
  Declip Receiver.

file_format: 1
