id: declip_fading_channel
label: Block Fading Channel
category: '[Declip]/Link'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.plan()
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '32'
- id: taps
  label: 'Taps (0: flat)'
  dtype: int
  default: '32'
- id: hold
  label: Symbols a Draw
  dtype: int
  default: '1'
  hide: part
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
outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }

asserts:
- ${ isinstance(plan, declip.Plan) }
- ${ 0 <= taps <= plan.fft_len }
- ${ hold >= 1 }
- ${ snr_db >= -100 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import declip
  make: declip.fading_channel(${plan}, ${snr_db}, ${taps}, ${hold}, ${seed})
  callbacks:
  - set_snr_db(${snr_db})

documentation: |-
  Rayleigh fading of equal taps, and noise, on vectors of bins. It tags the true channel and the noise
  power for the receiver. Blocks with the same seed have the same channel and noise.

  SNR is the unclipped mean power over the noise power, and may change while running.

file_format: 1
