id: declip_estimator
label: Clip Estimator
category: '[Declip]/Link'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.plan()
- id: method
  label: Method
  dtype: string
  default: auto
  options: [auto, none, bussgang, lasso, wl, pal, wpal, str, fbmp, dac, ep, support_oracle, phase_oracle]
  option_labels: [auto, none, bussgang, lasso, wl, pal, wpal, str, fbmp, dac, ep, support_oracle, phase_oracle]
- id: extra
  label: Extra Output
  dtype: enum
  default: none
  options: [none, variance, clips, both]
  option_labels: [None, Variance, Clipping signal, Both]
  hide: part
- id: oracle
  label: Input for Oracles
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: noise_power
  label: Noise Power if Untagged
  dtype: real
  default: 1e-3
  hide: part
- id: clip_db
  label: Clip Level if Untagged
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
  vlen: ${ plan.fft_len }
- label: data
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }
- label: sent
  domain: stream
  dtype: complex
  vlen: ${ plan.fft_len }
  hide: ${ not oracle }
outputs:
- label: correction
  domain: stream
  dtype: complex
  vlen: ${ declip.resolve_method(plan, method) and plan.fft_len }
- label: extra
  domain: stream
  dtype: ${ 'complex' if extra == 'clips' else 'float' }
  vlen: ${ plan.grid_len if extra == 'clips' else plan.fft_len }
  hide: ${ extra == 'none' }
- label: clips
  domain: stream
  dtype: complex
  vlen: ${ plan.grid_len }
  hide: ${ extra != 'both' }

asserts:
- ${ isinstance(plan, declip.Plan) }
- ${ noise_power >= 0 }
- ${ 0 <= threads <= 256 }
- ${ clip_db is None or clip_db >= -40 }
- ${ oracle or not declip.resolve_method(plan, method).is_oracle }

templates:
  imports: from gnuradio import declip
  make: |-
    declip.estimator(${plan}, ${method}, ${noise_power}, ${threads}, variance=${str(extra) in ('variance', 'both')},
        clip_signal=${str(extra) in ('clips', 'both')})
    % if str(clip_db) != 'None':
    self.${id}.set_clip_db(${clip_db})
    % endif
  callbacks:
  - set_method(${method})
  - set_noise_power(${noise_power})
  - set_clip_db(${clip_db})

documentation: |-
  Works out what was clipped, from the Reserved-Tone Extractor's two outputs. The correction goes to a
  Clip Compensator.

  Method may change while running. "auto" is the best for the plan: ep wherever it applies. Options follow
  a colon, as in wpal:refit=ls or ep:max_iterations=4.

  The extra output is each bin's variance, for a Soft Demapper, or the clipping signal in time, for an
  Envelope Sink. The oracles are for simulation: they need the unclipped symbols on "sent". The channel,
  the noise power and the clip level come from tags. Threads of 0 uses every core.

file_format: 1
