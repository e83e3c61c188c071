id: declip_plan
label: Declip Plan
category: '[Declip]/Link'
flags: [python, show_id]

parameters:
- id: fft_len
  label: FFT Length
  dtype: int
  default: '256'
- id: carriers
  label: Choose Carriers
  dtype: enum
  default: counts
  options: [counts, lists]
  option_labels: [By count, By list]
- id: occupied
  label: Occupied Carriers
  dtype: int
  default: '0'
  options: ['0']
  option_labels: [All]
  hide: ${ 'none' if carriers == 'counts' else 'all' }
- id: reserved
  label: Reserved Carriers
  dtype: int
  default: '51'
  hide: ${ 'none' if carriers == 'counts' else 'all' }
- id: placement
  label: Reserved Placement
  dtype: string
  default: random
  options: [random, search]
  option_labels: [Random, Low coherence]
  hide: ${ 'part' if carriers == 'counts' else 'all' }
- id: data_carriers
  label: Data Carriers
  dtype: raw
  default: None
  hide: ${ 'none' if carriers == 'lists' else 'all' }
- id: reserved_carriers
  label: Reserved Carriers
  dtype: raw
  default: None
  hide: ${ 'none' if carriers == 'lists' else 'all' }
- id: pilot_carriers
  label: Pilot Carriers
  dtype: raw
  default: '[]'
  hide: part
- id: pilot_symbols
  label: Pilot Symbols
  dtype: raw
  default: '[]'
  hide: part
- id: constellation
  label: Constellation
  dtype: raw
  default: '''32qam'''
  options: ['''bpsk''', '''qpsk''', '''8psk''', '''16qam''', '''32qam''', '''64qam''', '''128qam''', '''256qam''']
  option_labels: [bpsk, qpsk, 8psk, 16qam, 32qam, 64qam, 128qam, 256qam]
- id: clip_db
  label: Clip Level (dB)
  dtype: real
  default: '3.1'
- id: oversampling
  label: Oversampling
  dtype: int
  default: '1'
- id: peak_db
  label: Peak Limit (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if peak_db is None else 'none' }
- id: zeta
  label: Digital Clip Step
  dtype: raw
  default: '0'
  hide: ${ 'none' if zeta else 'part' }
value: ${ declip.companion.value_of(
  *([declip.spread_plan, fft_len, occupied, reserved, placement] if carriers == 'counts'
  else [declip.plan, fft_len, data_carriers, reserved_carriers]),
  pilot_carriers=pilot_carriers, pilot_symbols=pilot_symbols, constellation=constellation, clip_db=clip_db,
  oversampling=oversampling, zeta=zeta, peak_db=peak_db) }

templates:
  imports: from gnuradio import declip
  var_make: |-
    % if str(carriers) == 'counts':
    self.${id} = ${id} = declip.spread_plan(${fft_len}, ${occupied}, ${reserved}, ${placement}, pilot_carriers=${pilot_carriers}, pilot_symbols=${pilot_symbols}, constellation=${constellation}, clip_db=${clip_db}, oversampling=${oversampling}, zeta=${zeta}, peak_db=${peak_db})
    % else:
    self.${id} = ${id} = declip.plan(${fft_len}, ${data_carriers}, ${reserved_carriers}, pilot_carriers=${pilot_carriers}, pilot_symbols=${pilot_symbols}, constellation=${constellation}, clip_db=${clip_db}, oversampling=${oversampling}, zeta=${zeta}, peak_db=${peak_db})
    % endif
  make: |-
    self._${id}_live = declip.companion.LivePlan(self, ${id}, (${fft_len}, ${occupied}, ${reserved}, ${placement}, ${data_carriers}, ${reserved_carriers}, ${pilot_carriers}, ${pilot_symbols}, ${constellation}, ${zeta}))
  callbacks:
  - self.set_${id}(self._${id}_live.move(${clip_db}, ${peak_db}, ${oversampling}))
  - self._${id}_live.hold((${fft_len}, ${occupied}, ${reserved}, ${placement}, ${data_carriers}, ${reserved_carriers}, ${pilot_carriers}, ${pilot_symbols}, ${constellation}, ${zeta}))

documentation: |-
  Describes a link, so that its two ends cannot disagree. The other Declip blocks find it by themselves,
  whatever its id. If there are several, they take the one whose id is plan. The defaults are the link of
  the paper by Al-Safadi and Al-Naffouri.

  By count, the occupied carriers lie around DC, and the reserved ones, which carry no data, are placed
  among them. By list, carriers are signed with DC at 0, and one in no list stays empty as a guard.

  Constellation is a built-in name in quotes, a list of points, or a Constellation Object.

  Clip Level is the threshold's power over the unclipped mean power. The paper gives it in sigmas, the rms
  of the signal's real part, and declip.sigmas_to_db(2.02) converts. Oversampling of 2 or 4 clips on a finer
  time grid and then filters, which lowers the peaks between the samples too. A Digital Clip Step above 0,
  or a list of them, shortens a peak by that many sigmas and not to the threshold.

  Peak Limit adds a second stage, which cancels the peaks that regrow behind the filter. No symbol's true
  peak is then more than this over the sent mean power. Try 3.8, with a Clip Level of -2 and Oversampling
  of 2. None leaves the stage out.

  Clip Level, Peak Limit and Oversampling may be sliders, and the blocks follow them while they run. The
  oversampling must divide its first value. The rest is fixed once the flowgraph starts.

file_format: 1
