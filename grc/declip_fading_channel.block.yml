id: declip_fading_channel
label: Block Fading Channel
category: '[Declip]/Link'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.find_plan(vars())
  options: [declip.plan()]
  option_labels: [Built-in (ignores any Plan)]
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '32'
- id: taps
  label: Fading Taps
  dtype: int
  default: '32'
  options: ['0']
  option_labels: [No fading]
- id: hold
  label: Symbols per Fade
  dtype: int
  default: '1'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- label: sent
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
outputs:
- label: received
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }

asserts:
- ${ declip.companion.check_plan(plan) }
- >-
  ${ declip.companion.check(lambda: 0 <= taps <= plan.fft_len, 'Fading Taps must be from 0 to the FFT length.') }
- >-
  ${ declip.companion.check(lambda: hold >= 1, 'Symbols per Fade must be 1 or more.') }
- >-
  ${ declip.companion.check(lambda: snr_db >= -100, 'SNR must be -100 dB or more.') }
- >-
  ${ declip.companion.check(lambda: seed >= 0, 'Seed must be 0 or more.') }

templates:
  imports: from gnuradio import declip
  make: declip.fading_channel(${plan}, ${snr_db}, ${taps}, ${hold}, ${seed})
  callbacks:
  - set_snr_db(${snr_db})
  - set_taps(${taps})

documentation: |-
  Multiplies each bin by a Rayleigh fading channel, and adds noise. The channel has Fading Taps echoes of
  equal mean power, and is drawn anew after Symbols per Fade symbols. Tags tell the receiver the true
  channel and the noise power. Blocks with the same seed have the same channel and noise.

  The signal-to-noise ratio (SNR) is the unclipped mean power over the noise power. It and the taps may change while
  running.

  Plan follows the flowgraph's Declip Plan by itself. To use another, type its id.

file_format: 1
