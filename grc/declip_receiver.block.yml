id: declip_receiver
label: Declip Receiver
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
  label: Method
  dtype: string
  default: auto
  options: [auto, none, bussgang, lasso, wl, pal, wpal, str, fbmp, dac, ep]
  option_labels: [auto, none, bussgang, lasso, wl, pal, wpal, str, fbmp, dac, ep]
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

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ declip.resolve_method(plan, method) and 1 }
outputs:
- label: out
  domain: stream
  dtype: ${ 'complex' if stream == 'symbols' else 'byte' }
  vlen: ${ plan.fft_len if stream == 'symbols' else 1 }
  hide: ${ stream == 'none' }
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }
  hide: ${ stream != 'both' }
- id: pdus
  domain: message
  optional: true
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
  make: |-
    declip.receiver(${plan}, ${cp_len}, ${method}, ${threads}, bytes=${str(stream) in ('bytes', 'both')},
        symbols=${str(stream) in ('symbols', 'both')})
  callbacks:
  - set_method(${method})

documentation: |-
  Finds the Declip Transmitter's frames, and gives the payloads that pass their CRC. It removes DC,
  corrects the carrier offset, estimates the channel and the noise, and tracks gain, phase and clock
  drift.

  The symbols are for a SER Sink or a Data Constellation Sink. Connect "status" to a Receiver Status to
  see the level, the SNR, the offset and the frame counts. Threads of 0 uses every core.

  Method may change while running. "auto" is the best for the plan: ep wherever it applies. Options follow
  a colon, as in wpal:refit=ls or ep:max_iterations=4.

file_format: 1
