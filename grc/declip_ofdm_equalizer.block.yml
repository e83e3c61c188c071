id: declip_ofdm_equalizer
label: Declip Equalizer Object
category: '[Declip]/Modem'
flags: [python, show_id]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: declip.plan()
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
- id: length_tag_key
  label: Packet Length Tag Key
  dtype: string
  default: packet_len
  hide: part
value: ${ declip.ofdm_equalizer(plan, cp_len, method, length_tag_key) }

templates:
  imports: from gnuradio import declip
  var_make: self.${id} = ${id} = declip.ofdm_equalizer(${plan}, ${cp_len}, ${method}, ${length_tag_key})

documentation: |-
  Gives the stock OFDM Frame Equalizer recovery. With an id of equalizer, set the payload's Frame
  Equalizer to equalizer.base(), and put a Clipper with the same plan after the Carrier Allocator.

  The sync word must sound every occupied carrier, reserved ones too. The stock header does not carry the
  clip level, so the two ends' plans must agree.

file_format: 1
