id: declip_throttle
label: Symbol Throttle
category: '[Declip]/Link'
flags: [python, throttle]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.find_plan(vars())
  options: [declip.plan()]
  option_labels: [Built-in (ignores any Plan)]
  hide: part
- id: rate
  label: Symbols per Second
  dtype: real
  default: '3000'

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }

asserts:
- ${ declip.companion.check_plan(plan) }
- >-
  ${ declip.companion.check(lambda: rate > 0, 'Symbols per Second must be more than 0.') }

templates:
  imports: |-
    from gnuradio import blocks
    from gnuradio import declip
  make: blocks.throttle(gr.sizeof_gr_complex * ${plan}.fft_len, ${rate})
  callbacks:
  - set_sample_rate(${rate})

documentation: |-
  Slows a simulation to so many OFDM symbols a second, so that it leaves the processor time to draw. It is
  GNU Radio's own Throttle, with the Plan's FFT length as its vector length. A flowgraph with a radio needs
  none, because the radio sets the pace.

file_format: 1
