id: declip_ser_probe
label: SER Probe
category: '[Declip]/Meters'
flags: [python, show_id]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.find_plan(vars())
  options: [declip.plan()]
  option_labels: [Built-in (ignores any Plan)]
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
- id: reset
  domain: message
  optional: true
outputs:
- id: reading
  domain: message
  optional: true

asserts:
- ${ declip.companion.check_plan(plan) }
- >-
  ${ declip.companion.check(lambda: seed >= 0, 'Seed must be 0 or more.') }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.ser_probe(${plan}, ${seed})
    self.${id}.set_restarts_on_change(True)

documentation: |-
  The SER Sink without a window. Read it with reading(), or from its "reading" messages. It starts
  counting afresh when the clip level, the SNR or the method changes.

  The symbol error rate (SER) is the share of constellation points that are decided wrongly. The error
  vector magnitude (EVM) is the rms distance from the sent points, over their rms size.

  The input is compared with the test pattern of a Clipper Source or a Declip Transmitter that has the same
  seed. It needs no reference stream, may join late, survives lost symbols, and says when there is no
  signal.

file_format: 1
