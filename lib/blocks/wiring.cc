// SPDX-License-Identifier: GPL-3.0-or-later
// Every port of the link carries the same type, so Companion lets any output meet any input. This finds the
// connections that make no sense.
#include "block_tags.h"
#include "plan_tags.h"

#include <gnuradio/buffer.h>
#include <gnuradio/declip/clipper.h>
#include <gnuradio/declip/clipper_source.h>
#include <gnuradio/declip/compensator.h>
#include <gnuradio/declip/estimator.h>
#include <gnuradio/declip/extractor.h>
#include <gnuradio/declip/fading_channel.h>
#include <gnuradio/declip/recovery.h>
#include <gnuradio/declip/textbook.h>

namespace gr::declip::wiring
{
namespace
{

//! What an output carries, as a bit, so that a rule can accept several.
enum stream : unsigned {
    foreign = 0,
    clipped = 1,
    unclipped = 2,
    noisy = 4,
    faded = 8,
    reserved = 16,
    data = 32,
    correction = 64,
    clips = 128,
    recovered = 256,
};

constexpr unsigned sent = clipped | unclipped, received = sent | noisy | faded;
constexpr unsigned points = sent | noisy | data | recovered;

struct origin {
    stream carries;
    const char *description;
};

struct rule {
    const char *block;
    int port;
    const char *input;
    unsigned accepted;
    const char *needed;
};

constexpr int every_port = -1;
constexpr const char *data_output = "the Extractor's data output";
constexpr const char *channel_output = "the channel's output";
constexpr const char *sender_output = "a sender's output, such as the Clipper Source's";
constexpr const char *unclipped_output = "the Clipper Source's unclipped output";

// The Estimator adds its two inputs, so either order will do.
constexpr rule rules[] = {
    {"Clipper", 0, "input", sent | recovered, "symbols that have not been sent yet"},
    {"Tone Reservation", 0, "input", sent | recovered, unclipped_output},
    {"Textbook Reducer", 0, "input", unclipped, unclipped_output},
    {"Textbook Restorer", 0, "input", received, channel_output},
    {"Block Fading Channel", 0, "input", sent | noisy, sender_output},
    {"Reserved-Tone Extractor", 0, "input", received, channel_output},
    {"Clip Recovery", 0, "input", received, channel_output},
    {"Clip Recovery", 1, "sent input", unclipped, unclipped_output},
    {"Clip Estimator", 0, "reserved input", reserved | data, "the Extractor's reserved output"},
    {"Clip Estimator", 1, "data input", reserved | data, data_output},
    {"Clip Estimator", 2, "sent input", unclipped, unclipped_output},
    {"Clip Compensator", 0, "data input", data, data_output},
    {"Clip Compensator", 1, "correction input", correction, "the Estimator's correction output"},
    {"Soft Demapper", 0, "input", points, "the recovered symbols"},
    {"SER Sink", 0, "input", points, "the recovered symbols, or the Extractor's data output"},
    {"Data Constellation Sink", every_port, "input", points | faded,
     "the recovered symbols, or the Extractor's data output"},
    {"PAPR Sink", 0, "input", sent, sender_output},
    {"Envelope Sink", 0, "clipped input", sent, "the Clipper Source's clipped output"},
    {"Envelope Sink", 1, "unclipped input", unclipped, unclipped_output},
    {"Envelope Sink", 2, "estimate input", clips, "the Estimator's clipping signal"},
};

template <typename Block>
bool is_a(const gr::block &block)
{
    return dynamic_cast<const Block *>(&block);
}

bool passes_items_on(const gr::block &block)
{
    const std::string name = block.name();
    return name == "throttle" || name == "copy" || name == "head" || name == "skiphead";
}

bool first_item_is_faded(gr::block &block, int port)
{
    const auto found = first_tags(block, port, keys().channel);
    return std::any_of(found.begin(), found.end(), [](const tag_t &tag) {
        return pmt::is_c32vector(tag.value) &&
               !pmt::equal(tag.value, pmt::make_c32vector(pmt::length(tag.value), 1));
    });
}

origin origin_of(gr::block &block, int port)
{
    auto buffer = block.detail()->input(port)->buffer();
    while (passes_items_on(*buffer->link()))
        buffer = buffer->link()->detail()->input(0)->buffer();
    const auto source = buffer->link();
    const bool is_first = source->detail()->output(0) == buffer;

    if (is_a<clipper_source>(*source))
        return is_first ? origin{clipped, "the Clipper Source's clipped output"}
                        : origin{unclipped, unclipped_output};
    if (is_a<clipper>(*source))
        return {clipped, "the Clipper's output"};
    if (is_a<fading_channel>(*source))
        return {first_item_is_faded(block, port) ? faded : noisy, "a Block Fading Channel's output"};
    if (is_a<extractor>(*source))
        return is_first ? origin{reserved, "the Extractor's reserved output"} : origin{data, data_output};
    if ((is_a<estimator>(*source) || is_a<recovery>(*source)) && !is_first)
        return {clips, "the estimated clipping signal"};
    if (is_a<estimator>(*source))
        return {correction, "the Estimator's correction output"};
    if (is_a<compensator>(*source) || is_a<textbook_restorer>(*source) || is_a<recovery>(*source))
        return {recovered, "the recovered symbols"};
    return {foreign, ""};
}

std::string fault_of_pair(const std::string &name, const origin &first, const origin &second)
{
    if (name == "Clip Compensator" && first.carries == correction && second.carries == data)
        return "The Clip Compensator's data and correction inputs are swapped: the Extractor's data goes to "
               "the upper one, and the Estimator's correction to the lower.";
    if (name == "Envelope Sink" && first.carries == unclipped && second.carries == clipped)
        return "The Envelope Sink's clipped and unclipped inputs are swapped.";
    if (name == "Clip Estimator" && first.carries == second.carries && first.carries & (reserved | data))
        return "Both of the Clip Estimator's inputs are wired to " + std::string(first.description) +
               ": it needs reserved on one and data on the other.";
    return {};
}

bool expects_plain_points(const std::string &name)
{
    return name == "Reserved-Tone Extractor" || name == "Clip Recovery" || name == "SER Sink";
}

} // namespace

std::string fault_of(gr::block &block, const std::string &name)
{
    std::vector<origin> origins;
    for (int port = 0; port < block.detail()->ninputs(); port++)
        origins.push_back(origin_of(block, port));
    if (origins.size() > 1)
        if (auto fault = fault_of_pair(name, origins[0], origins[1]); !fault.empty())
            return fault;
    if (expects_plain_points(name) && !first_tags(block, 0, keys().side_information).empty())
        return "The " + name + " is given symbols from a Textbook Reducer: they need a Textbook Restorer.";
    for (int port = 0; port < int(origins.size()); port++)
        for (const rule &each : rules)
            if (name == each.block && (each.port == port || each.port == every_port) &&
                origins[port].carries & ~each.accepted)
                return "The " + name + "'s " + each.input + " is wired to " + origins[port].description +
                       ": it needs " + each.needed + ".";
    return {};
}

} // namespace gr::declip::wiring
