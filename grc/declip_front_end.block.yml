id: declip_front_end
label: Declip Front End
category: '[Declip]/Modem'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.profile().plan
- id: cp_len
  label: Prefix Length
  dtype: int
  default: '32'
- id: method
  label: Method for Tracking
  dtype: string
  default: auto
  options: [auto, none, bussgang, lasso, wl, pal, wpal, str, fbmp, dac, ep]
  option_labels: [auto, none, bussgang, lasso, wl, pal, wpal, str, fbmp, dac, ep]
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ declip.resolve_method(plan, method) and 1 }
outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }
- id: status
  domain: message
  optional: true

asserts:
- ${ isinstance(plan, declip.Plan) }
- ${ 2 <= cp_len <= plan.fft_len // 2 }
- ${ plan.bits_per_point > 0 }
- ${ 0 <= threads <= 256 }
- ${ not declip.resolve_method(plan, method).is_oracle }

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
