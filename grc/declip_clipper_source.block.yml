id: declip_clipper_source
label: Clipper Source
category: '[Declip]/Link'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.find_plan(vars())
  options: [declip.plan()]
  option_labels: [Built-in (ignores any Plan)]
- id: clip_db
  label: Clip Level (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if clip_db is None else 'none' }
- id: peak_db
  label: Peak Limit (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if peak_db is None else 'none' }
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
  label: Symbols to Send
  dtype: int
  default: '0'
  options: ['0']
  option_labels: [Endless]
  hide: part

outputs:
- label: clipped
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
- label: unclipped
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
  optional: true

asserts:
- ${ declip.companion.check_plan(plan) }
- >-
  ${ declip.companion.check(lambda: clip_db is None or clip_db >= -40,
    'Clip Level must be None, or -40 dB or more.') }
- >-
  ${ declip.companion.check(lambda: not peak_db or plan.peak_db and 2 <= peak_db <= 100,
    'Peak Limit must be None, 0, or from 2 to 100 dB with a Plan that has one.') }
- >-
  ${ declip.companion.check(lambda: oversampling is None or oversampling > 0 and plan.oversampling % oversampling == 0,
    'Oversampling must be None, or divide that of the Plan.') }
- >-
  ${ declip.companion.check(lambda: seed >= 0, 'Seed must be 0 or more.') }
- >-
  ${ declip.companion.check(lambda: symbols >= 0, 'Symbols to Send must be 0 or more.') }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.clipper_source(${plan}, ${seed}, ${symbols})
    % if str(clip_db) != 'None':
    self.${id}.set_clip_db(${clip_db})
    % endif
    % if str(peak_db) != 'None':
    self.${id}.set_peak_db(${peak_db})
    % endif
    % if str(oversampling) != 'None':
    self.${id}.set_oversampling(${oversampling})
    % endif
    declip.companion.follow(${plan}, self.${id}, ${clip_db}, ${peak_db}, ${oversampling})
  callbacks:
  - set_clip_db(${clip_db})
  - set_peak_db(${peak_db})
  - set_oversampling(${oversampling})

documentation: |-
  Sends OFDM symbols of a seeded test pattern, clipped, as vectors of frequency bins. The optional second
  output is the same symbols unclipped. A SER Sink with the same seed needs no other reference.

  Plan follows the flowgraph's Declip Plan by itself. To use another, type its id.

  Clip Level and Oversampling replace those of the Plan unless they are None, and may change while running.
  The oversampling must divide that of the Plan. Both travel as tags, so a receiver follows from the same
  symbol.

  Peak Limit does the same for the second stage, if the Plan has one. A limit of 0 turns that stage off.

file_format: 1
