id: declip_rounds_sink
label: Decoder Rounds Sink
category: '[Declip]/Meters'
flags: [python, need_qt_gui]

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
  label: Method
  dtype: string
  default: auto
  options: [auto, none, bussgang, lasso, wl, pal, wpal, str, fbmp, dac, reclip, ep, learn]
- id: effort
  label: Effort (most rounds)
  dtype: int
  default: '30'
  hide: part
- id: sent
  label: Sent Samples Input
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: samples
  domain: stream
  dtype: complex
- label: sent
  domain: stream
  dtype: complex
  hide: ${ not sent }

asserts:
- ${ declip.companion.check_plan(plan) }
- >-
  ${ declip.companion.check(lambda: 2 <= cp_len <= plan.fft_len // 2,
    'Cyclic Prefix must be from 2 to half the FFT length.') }
- >-
  ${ declip.companion.check(lambda: plan.bits_per_point > 0,
    'The number of constellation points must be a power of two.') }
- >-
  ${ declip.companion.check(lambda: 0 <= effort <= 1000, 'Effort must be from 0 to 1000.') }
- ${ declip.companion.check_method(plan, method) }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.rounds_sink(${plan}, ${cp_len}, ${method}, ${effort}, ${sent})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - set_method(${method})
  - set_effort(${effort})

documentation: |-
  Shows the modem's receiver at work. Give it the same samples as a Declip Receiver. Twice a second it
  decodes a few frames of version 2, and draws what the decoder was given in one frame's first round, its
  last, and one in between. A fourth plot has the whole recovery, once the frame is decoded.

  If that frame was decoded, its payload tells which points were sent. The sink then gives each round's
  error vector magnitude (EVM) and symbol error rate (SER), and marks the points that lie nearest to a
  wrong one. That needs frames of one codeword, which is their usual length. To do the same for a frame that
  fails, it needs the Transmitter's own output on the Sent Samples Input.

  With the method bussgang, the decoder works alone and nothing recovers the clips.

file_format: 1
