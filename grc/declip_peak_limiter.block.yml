id: declip_peak_limiter
label: Peak Limiter
category: '[Declip]/Modem'
flags: [python, show_id]

parameters:
- id: papr_db
  label: PAPR (dB)
  dtype: real
  default: '7'
  options: ['0']
  option_labels: [None (hold the Peak)]
- id: peak
  label: Peak
  dtype: real
  default: '0'
  options: ['0']
  option_labels: [No absolute peak]
  hide: ${ 'none' if peak else 'part' }
- id: max_evm_db
  label: Most EVM (dB)
  dtype: real
  default: '0'
  options: ['0']
  option_labels: [Any]
  hide: ${ 'none' if max_evm_db else 'part' }
- id: bandwidth
  label: Bandwidth
  dtype: raw
  default: None
  options: [None]
  option_labels: [Measure it]
  hide: ${ 'none' if bandwidth else 'part' }
- id: centre
  label: Centre
  dtype: real
  default: '0'
  hide: ${ 'part' if bandwidth else 'all' }
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
outputs:
- label: out
  domain: stream
  dtype: complex
- id: status
  domain: message
  optional: true

asserts:
- >-
  ${ declip.companion.check(lambda: papr_db or peak, 'Give a PAPR, such as 7, or a Peak.') }
- >-
  ${ declip.companion.check(lambda: declip.peak_limiter(papr_db, peak, max_evm_db,
    declip.link.limiting.bands_of(bandwidth or None, centre if bandwidth else 0)),
    'Bandwidth must be a share of the sample rate, or a list of (low, high) edges.') }

templates:
  imports: from gnuradio import declip
  make: declip.peak_limiter(${papr_db}, ${peak}, ${max_evm_db}, declip.link.limiting.bands_of((${bandwidth}) or None, ${centre} if (${bandwidth}) else 0), ${length_tag})
  callbacks:
  - set_papr_db(${papr_db})
  - set_peak(${peak})
  - set_max_evm_db(${max_evm_db})

documentation: |-
  Lowers the peaks of any complex stream, so that an amplifier can be driven harder. Put it before a radio
  sink, and give it the true peak-to-average power ratio (PAPR) that you want. It needs no Plan, and follows
  the signal's level by itself. The receiver needs no change.

  It changes the signal only inside its own band, and by nearly the least amount. The price is an error, the
  EVM: for OFDM, -33 dB at a PAPR of 8 dB, -27 at 7 and -22 at 6. Read it with evm_db(), or from the "status"
  messages. With Most EVM, such as -26 for 5%, it leaves the PAPR higher if it must. Peak is an amplitude that
  no sample passes, such as 1 for a radio's converter. All three may change while running.

  The band is measured, unless you give it: as a share of the sample rate about Centre, or as a list of each
  part's edges, such as [(-0.3, -0.1), (0.1, 0.3)].

  Tags keep their places, and gaps stay silent and do not count towards the mean. It looks about 35,000
  samples ahead. Those come out when the input ends, or stays away for 20 ms, or rests at the end of a burst,
  as a tx_eob tag or the Length Tag marks it.

file_format: 1
