// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_reader.h"

namespace gr::declip
{

frame_reader::frame_reader(const plan &link, int cp_len, const std::string &method, int threads, keeping kept)
    : d_kept(kept), d_format(create_format(link, cp_len)),
      d_finder(create(declip_finder_create, declip_finder_destroy, d_format.get())),
      d_workers(create(declip_workers_create, declip_workers_destroy, threads))
{
    const std::vector<gr_complex> bins(link.fft_len());
    while (d_workplaces.size() < declip_workers_count(d_workers.get()))
        d_workplaces.push_back(
            {payload_decoder(link, d_format.get()), bins, bins, std::vector<float>(bins.size())});
    set_method(method);
}

void frame_reader::set_method(const std::string &method)
{
    const declip_estimator_options options = parse_method(method);
    auto next = std::make_shared<demodulators>();
    while (next->size() < d_workplaces.size())
        next->push_back(
            create(declip_demodulator_create, declip_demodulator_destroy, d_format.get(), &options));
    std::atomic_store(&d_demodulators, next);
}

size_t frame_reader::push(const gr_complex *samples, size_t count, const handler &deliver)
{
    const size_t taken = declip_finder_push(d_finder.get(), samples, count);
    deliver_frames(deliver);
    return taken;
}

void frame_reader::flush(const handler &deliver)
{
    declip_finder_flush(d_finder.get());
    deliver_frames(deliver);
}

void frame_reader::deliver_frames(const handler &deliver)
{
    const auto current = std::atomic_load(&d_demodulators);
    const declip_frame *found;
    while (const size_t count = declip_finder_next(d_finder.get(), &found)) {
        d_frames.resize(std::max(count, d_frames.size()));
        run_on(d_workers.get(), count, [&](size_t worker, size_t i) {
            d_frames[i].found = &found[i];
            read(d_frames[i], (*current)[worker].get(), d_workplaces[worker]);
        });
        std::for_each(d_frames.begin(), d_frames.begin() + count, deliver);
    }
}

void frame_reader::read(read_frame &frame, declip_demodulator *demodulator, workplace &place) const
{
    const declip_frame_header &header = frame.found->header;
    const bool is_decoded = !header.is_pattern && d_kept != keeping::bins;
    const auto &kept = d_kept == keeping::bins ? place.bins : place.symbol;
    frame.vectors.clear();
    declip_demodulator_start(demodulator, frame.found);
    for (size_t i = 0; i < frame.found->symbols; i++) {
        declip_demodulator_next(demodulator, place.symbol.data(), place.variance.data(), place.bins.data());
        if (is_decoded)
            place.decoder.read_symbol(header, place.symbol.data(), place.variance.data(), i);
        if (d_kept != keeping::payload)
            frame.vectors.insert(frame.vectors.end(), kept.begin(), kept.end());
    }
    frame.drift_ppm = declip_demodulator_drift_ppm(demodulator);
    frame.has_payload = is_decoded && place.decoder.decode(header, frame.payload);
    frame.has_failed = is_decoded && !frame.has_payload;
}

} // namespace gr::declip
