title: gr-declip
version: 3.0.0
brief: Clipped OFDM, with a receiver that works out what was clipped and puts it back
tags:
  - ofdm
  - papr
  - clipping
  - compressive sensing
  - expectation propagation
author:
  - The gr-declip authors
copyright_owner:
  - The gr-declip authors
license: GPL-3.0-or-later
gr_supported_version: v3.10
dependencies:
  - gnuradio (>= 3.10)
  - volk
  - fftw3
  - eigen3
  - boost
  - pybind11
  - zlib
description: |-
  The transmitter clips OFDM's peaks, and the receiver restores them. The module has the methods of
  Al-Safadi and Al-Naffouri's compressive-sensing paper, a receiver that needs no reserved tones, live PAPR
  and error-rate sinks, a complete modem, and lessons for a class. Its core is a C library.
