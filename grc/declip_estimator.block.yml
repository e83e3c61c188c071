id: declip_estimator
label: Clip Estimator
category: '[Declip]/Link'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.find_plan(vars())
  options: [declip.plan()]
  option_labels: [Built-in (ignores any Plan)]
- id: method
  label: Method
  dtype: string
  default: auto
  options: [auto, none, bussgang, lasso, wl, pal, wpal, str, fbmp, dac, reclip, ep, learn, support_oracle, phase_oracle]
- id: extra
  label: Extra Output
  dtype: enum
  default: none
  options: [none, variance, clips, both]
  option_labels: [None, Variance, Clipping signal, Both]
  hide: part
- id: curve
  label: Curve Output
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: oracle
  label: Sent Symbols Input
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: noise_power
  label: Default Noise Power
  dtype: real
  default: 1e-3
  hide: part
- id: clip_db
  label: Default Clip Level (dB)
  dtype: raw
  default: None
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part

inputs:
- label: reserved
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
- label: data
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
- label: sent
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
  hide: ${ not oracle }
outputs:
- label: correction
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'fft_len', 256) }
- label: extra
  domain: stream
  dtype: ${ 'complex' if extra == 'clips' else 'float' }
  vlen: ${ getattr(plan, 'grid_len', 256) if extra == 'clips' else getattr(plan, 'fft_len', 256) }
  hide: ${ extra == 'none' }
- label: clips
  domain: stream
  dtype: complex
  vlen: ${ getattr(plan, 'grid_len', 256) }
  hide: ${ extra != 'both' }
- id: curve
  domain: message
  optional: true
  hide: ${ not curve }

asserts:
- ${ declip.companion.check_plan(plan) }
- >-
  ${ declip.companion.check(lambda: noise_power >= 0, 'Default Noise Power must be 0 or more.') }
- >-
  ${ declip.companion.check(lambda: 0 <= threads <= 256, 'Threads must be from 0 to 256.') }
- >-
  ${ declip.companion.check(lambda: clip_db is None or clip_db >= -40,
    'Clip Level must be None, or -40 dB or more.') }
- ${ declip.companion.check_method(plan, method, oracle) }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.estimator(${plan}, ${method}, ${noise_power}, ${threads}, variance=${str(extra) in ('variance', 'both')},
        clip_signal=${str(extra) in ('clips', 'both')})
    % if str(clip_db) != 'None':
    self.${id}.set_clip_db(${clip_db})
    % endif
    declip.companion.follow(${plan}, self.${id}, ${clip_db})
  callbacks:
  - set_method(${method})
  - set_noise_power(${noise_power})
  - set_clip_db(${clip_db})

documentation: |-
  Works out what was clipped, from the Reserved-Tone Extractor's two outputs. The correction goes to a Clip
  Compensator.

  Method may change while running. "auto" picks the best for the Plan, which is ep (expectation propagation)
  wherever it applies. Options follow a colon, as in wpal:refit=ls or ep:max_iterations=4.

  The method learn also undoes an amplifier that it knows nothing of. It works on one thread, and Curve
  Output gives what it has learnt to an Amplifier Curve Sink.

  The "extra" output is each bin's error variance, for a Soft Demapper, or the clipping signal in time, for
  an Envelope Sink. With Both it is the variance. An oracle is a method that is shown the answer, as a bound
  for simulations: it needs Sent Symbols Input.

  The channel, the noise power and the clip level come from tags, and the two defaults stand in until a tag
  comes. Threads of 0 uses every core.

file_format: 1
