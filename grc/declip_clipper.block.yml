id: declip_clipper
label: Clipper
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
- label: unclipped
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
outputs:
- label: clipped
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }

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
  ${ declip.companion.check(lambda: skip >= 0, 'Skip Symbols must be 0 or more.') }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.clipper(${plan}, ${skip}, ${length_tag_key})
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
  Clips your own symbols: vectors of bins in and out, with DC in the middle. It fits between the OFDM
  Carrier Allocator and the IFFT. The first Skip Symbols of each tagged frame, such as its sync words,
  pass untouched, and keep their own peaks. The bins must be at the scale of the Plan's constellation.

  Clip Level and Oversampling replace those of the plan unless they are None, and may change while
  running. The oversampling must divide that of the plan. Both travel as tags, so a receiver follows from
  the same symbol.

  Peak Limit does the same for the second stage, if the Plan has one. A limit of 0 turns that stage off.

file_format: 1
