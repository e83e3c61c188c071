id: declip_receiver
label: Declip Receiver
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
  label: Method
  dtype: string
  default: auto
  options: [auto, none, bussgang, lasso, wl, pal, wpal, str, fbmp, dac, reclip, ep, learn]
- id: stream
  label: Stream Output
  dtype: enum
  default: bytes
  options: [none, bytes, symbols, both]
  option_labels: [None, Bytes, Symbols, Both]
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: effort
  label: Effort (rounds)
  dtype: int
  default: '30'
  hide: part
- id: live
  label: Lower Effort if Behind
  dtype: raw
  default: declip.find_radio(vars(), 'source').is_live
  options: ['True', 'False']
  option_labels: [Yes (for a radio), No (for a recording)]
  hide: part
- id: rate_ratio
  label: Radio Rate / Modem Rate
  dtype: real
  default: declip.find_radio(vars(), 'source').rate_ratio
  hide: ${ 'part' if rate_ratio == 1 else 'none' }
- id: curve
  label: Curve Output
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- label: samples
  domain: stream
  dtype: complex
outputs:
- label: out
  domain: stream
  dtype: ${ 'complex' if stream == 'symbols' else 'byte' }
  vlen: ${ getattr(plan, 'fft_len', 256) if stream == 'symbols' else 1 }
  hide: ${ stream == 'none' }
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
  hide: ${ stream != 'both' }
- id: pdus
  domain: message
  optional: true
- id: status
  domain: message
  optional: true
- id: curve
  domain: message
  optional: true
  hide: ${ not curve }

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
- >-
  ${ declip.companion.check(lambda: 0 <= effort <= 1000, 'Effort must be from 0 to 1000 rounds.') }
- ${ declip.companion.check_rate_ratio(rate_ratio) }
- ${ declip.companion.check_method(plan, method) }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.receiver(${plan}, ${cp_len}, ${method}, ${threads}, bytes=${str(stream) in ('bytes', 'both')},
        symbols=${str(stream) in ('symbols', 'both')}, effort=${effort}, live=${live},
        rate_ratio=${rate_ratio})
  callbacks:
  - set_method(${method})
  - set_effort(${effort})
  - set_live(${live})

documentation: |-
  Finds the Declip Transmitter's frames, and gives the payloads that pass their CRC. It reads both frame
  versions, and in version 2 every mode, without being told. It removes DC and spurs, corrects the carrier
  offset, estimates the channel and the noise, and tracks gain, phase and clock drift.

  Each PDU's dictionary holds its SNR, its mode and its offsets. The symbols are for a SER Sink or a Data
  Constellation Sink. Connect "status" to a Receiver Status to see the level, the SNR, the frame counts and
  what is wrong. Threads of 0 uses every core.

  Effort is the most rounds of recovery that a codeword gets. Most need none. For a radio, let the block
  lower it when it falls behind, and set Radio Rate / Modem Rate if the two differ. Both follow a Declip
  Radio Source by themselves.

  Method may change while running. "auto" is the best for the plan: ep wherever it applies. Options follow
  a colon, as in wpal:refit=ls or ep:max_iterations=4.

  It learns the sender's amplifier from frames of version 2, and allows for it. Curve Output gives what it
  has learnt to an Amplifier Curve Sink.

file_format: 1
