id: declip_ser_probe
label: SER Probe
category: '[Declip]/Meters'
flags: [python, show_id]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.plan()
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }
- id: reset
  domain: message
  optional: true
outputs:
- id: reading
  domain: message
  optional: true

asserts:
- ${ isinstance(plan, declip.Plan) }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import declip
  make: declip.ser_probe(${plan}, ${seed})

documentation: |-
  The SER Sink without a window. Read it with reading(), or from its "reading" messages.

  It compares recovered symbols with the test pattern of a Clipper Source or a Declip Transmitter that has
  the same seed. It needs no reference stream, may join late, survives lost symbols, and says when there
  is no signal.

file_format: 1
