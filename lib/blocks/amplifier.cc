// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/amplifier.h>

#include "core_handle.h"
#include "ports.h"

#include <declip/amplifier.h>

#include <atomic>

namespace gr::declip
{

class amplifier_impl : public amplifier
{
public:
    amplifier_impl(double drive_db, double smoothness, const std::vector<gr_complex> &curve)
        : sync_block("amplifier", complex_ports(1, 1), complex_ports(1, 1)),
          d_core(curve.empty() ? create(declip_amplifier_create_rapp, declip_amplifier_destroy, smoothness)
                               : create(declip_amplifier_create_measured, declip_amplifier_destroy,
                                        curve.data(), curve.size()))
    {
        amplifier_impl::set_drive_db(drive_db);
    }

    void set_drive_db(double drive_db) override
    {
        require_range("drive_db", drive_db, -200, 200);
        d_drive = float(std::pow(10, drive_db / 20));
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        declip_amplifier_execute(d_core.get(), item(outputs[0], 1, 0), item(inputs[0], 1, 0), d_drive, count);
        return count;
    }

private:
    const core_handle<declip_amplifier> d_core;
    std::atomic<float> d_drive{1};
};

amplifier::sptr amplifier::make(double drive_db, double smoothness, const std::vector<gr_complex> &curve)
{
    return gnuradio::make_block_sptr<amplifier_impl>(drive_db, smoothness, curve);
}

} // namespace gr::declip
