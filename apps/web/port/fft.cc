// SPDX-License-Identifier: GPL-3.0-or-later
// support/fft.h on Eigen's FFT, where there is no FFTW.
#include <declip/common.h>

#include <unsupported/Eigen/FFT>

#include <map>

extern "C" {
#include "support/fft.h"
}

struct fft {
    size_t size;
    mutable Eigen::FFT<float> engine{{}, Eigen::FFT<float>::Unscaled};
};

const fft *fft_of_size(arena *, size_t size)
{
    static std::map<size_t, fft> plans;
    plans[size].size = size;
    return &plans[size];
}

void fft_forward(const fft *plans, declip_complex *out, const declip_complex *in)
{
    plans->engine.fwd(out, in, plans->size);
}

void fft_inverse(const fft *plans, declip_complex *out, const declip_complex *in)
{
    plans->engine.inv(out, in, plans->size);
}
