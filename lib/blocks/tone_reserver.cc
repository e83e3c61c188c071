// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/tone_reserver.h>

#include "core_handle.h"
#include "input_watch.h"
#include "plan_tags.h"
#include "ports.h"

#include <declip/tone_reservation.h>

namespace gr::declip
{

class tone_reserver_impl : public tone_reserver
{
public:
    tone_reserver_impl(const plan &link, int max_iterations)
        : sync_block("tone_reserver", complex_ports(1, 1, link.fft_len()),
                     complex_ports(1, 1, link.fft_len())),
          d_plan(link), d_width(link.fft_len()),
          d_core(
              create(declip_tone_reserver_create, declip_tone_reserver_destroy, link.core(), max_iterations)),
          d_watch(link, "Tone Reservation")
    {
        use_roomy_buffers(*this, link.fft_len());
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        check_inputs(*this, &d_plan, "Tone Reservation");
        for (int i = 0; i < count; i++) {
            d_watch.look(*this, item(inputs[0], d_width, i), nitems_written(0) + i);
            declip_tone_reserver_execute(d_core.get(), item(outputs[0], d_width, i),
                                         item(inputs[0], d_width, i));
        }
        return count;
    }

private:
    const plan d_plan;
    const size_t d_width;
    const core_handle<declip_tone_reserver> d_core;
    input_watch d_watch;
};

tone_reserver::sptr tone_reserver::make(const plan &link, int max_iterations)
{
    return gnuradio::make_block_sptr<tone_reserver_impl>(link, max_iterations);
}

} // namespace gr::declip
