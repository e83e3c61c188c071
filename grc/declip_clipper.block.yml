id: declip_clipper
label: Clipper
category: '[Declip]/Link'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.plan()
- id: clip_db
  label: Clip Level (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if clip_db is None else 'none' }
- id: oversampling
  label: Oversampling
  dtype: raw
  default: None
  hide: ${ 'part' if oversampling is None else 'none' }
- id: skip
  label: Skip Symbols
  dtype: int
  default: '0'
- id: length_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: ${ 'none' if skip else 'part' }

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
- ${ clip_db is None or clip_db >= -40 }
- ${ oversampling is None or oversampling > 0 and plan.oversampling % oversampling == 0 }
- ${ skip >= 0 }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.clipper(${plan}, ${skip}, ${length_tag_key})
    % if str(clip_db) != 'None':
    self.${id}.set_clip_db(${clip_db})
    % endif
    % if str(oversampling) != 'None':
    self.${id}.set_oversampling(${oversampling})
    % endif
  callbacks:
  - set_clip_db(${clip_db})
  - set_oversampling(${oversampling})

documentation: |-
  Clips your own symbols: vectors of bins in and out, with DC in the middle. It fits between the OFDM
  Carrier Allocator and the IFFT. The first Skip Symbols of each tagged frame, such as its sync words and
  header, pass untouched.

  Clip Level and Oversampling replace those of the plan unless they are None, and may change while
  running. The oversampling must divide that of the plan. Both travel as tags, so a receiver follows from
  the same symbol.

file_format: 1
