id: declip_clipper_source
label: Clipper Source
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
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: symbols
  label: 'Symbols (0: endless)'
  dtype: int
  default: '0'
  hide: part

outputs:
- label: clipped
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }
- label: unclipped
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }
  optional: true

asserts:
- ${ isinstance(plan, declip.Plan) }
- ${ clip_db is None or clip_db >= -40 }
- ${ oversampling is None or oversampling > 0 and plan.oversampling % oversampling == 0 }
- ${ seed >= 0 }
- ${ symbols >= 0 }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.clipper_source(${plan}, ${seed}, ${symbols})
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
  Sends the seeded test pattern, clipped, as vectors of bins. The optional second output is the same
  symbols unclipped. A SER Sink with the same seed needs no other reference.

  Clip Level and Oversampling replace those of the plan unless they are None, and may change while
  running. The oversampling must divide that of the plan. Both travel as tags, so a receiver follows from
  the same symbol.

file_format: 1
