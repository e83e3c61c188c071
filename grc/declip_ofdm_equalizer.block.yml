id: declip_ofdm_equalizer
label: Declip Equalizer Object
category: '[Declip]/Modem'
flags: [python, show_id]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.find_plan(vars())
  options: [declip.plan()]
  option_labels: [Built-in (ignores any Plan)]
- id: cp_len
  label: Cyclic Prefix
  dtype: int
  default: '32'
- id: method
  label: Method
  dtype: string
  default: auto
  options: [auto, none, bussgang, lasso, wl, pal, wpal, str, fbmp, dac, reclip, ep, learn]
- id: length_tag_key
  label: Packet Length Tag Key
  dtype: string
  default: packet_len
  hide: part
value: ${ declip.companion.value_of(declip.ofdm_equalizer, plan, cp_len, method, length_tag_key) }

asserts:
- ${ declip.companion.check_plan(plan) }

templates:
  imports: from gnuradio import declip
  var_make: self.${id} = ${id} = declip.ofdm_equalizer(${plan}, ${cp_len}, ${method}, ${length_tag_key})
  # Variables are made in no set order, so one that looks for the Plan is made again after them all.
  make: |-
    % if 'find_plan' in str(plan):
    self.${id} = ${id} = declip.ofdm_equalizer(${plan}, ${cp_len}, ${method}, ${length_tag_key})
    % endif
    declip.companion.follow(${plan}, ${id}, None)

documentation: |-
  Gives the stock OFDM Frame Equalizer recovery. With an id of equalizer, set the payload's Frame
  Equalizer to equalizer.base(), and put a Clipper with the same plan after the Carrier Allocator.

  The sync word must sound every occupied carrier, reserved ones too. The stock header does not carry the
  clip level, so the two ends' plans must agree.

  With the method learn and a clip level of 100 dB it needs no Clipper, and undoes the transmitter's own
  amplifier. An Amplifier Curve Sink can show what it has learnt.

file_format: 1
