// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/textbook.h>

#include "core_handle.h"
#include "input_watch.h"
#include "link_tags.h"
#include "plan_tags.h"
#include "ports.h"

#include <declip/textbook.h>

namespace gr::declip
{

struct textbook_method {
    textbook_method(const plan &link, const std::string &text)
        : name(pmt::intern(text)),
          core(create(declip_textbook_create, declip_textbook_destroy, link.core(), text.c_str()))
    {
    }

    const pmt::pmt_t name;
    const core_handle<declip_textbook> core;
};

class textbook_reducer_impl : public textbook_reducer
{
public:
    textbook_reducer_impl(const plan &link, const std::string &method)
        : sync_block("textbook_reducer", complex_ports(1, 1, link.fft_len()),
                     complex_ports(1, 1, link.fft_len())),
          d_plan(link), d_watch(link, "Textbook Reducer")
    {
        textbook_reducer_impl::set_method(method);
        use_roomy_buffers(*this, link.fft_len());
    }

    void set_method(const std::string &method) override
    {
        std::atomic_store(&d_method, std::make_shared<textbook_method>(d_plan, method));
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        check_inputs(*this, &d_plan, "Textbook Reducer");
        const auto method = std::atomic_load(&d_method);
        const size_t width = d_plan.fft_len();
        d_changes.update(*this, nitems_written(0), method->name);
        for (int i = 0; i < count; i++) {
            const uint64_t offset = nitems_written(0) + i;
            d_watch.look(*this, item(inputs[0], width, i), offset);
            const uint32_t sent = declip_textbook_reduce(method->core.get(), item(outputs[0], width, i),
                                                         item(inputs[0], width, i));
            add_item_tag(0, offset, keys().side_information, pmt::cons(method->name, pmt::from_long(sent)));
        }
        return count;
    }

private:
    const plan d_plan;
    std::shared_ptr<textbook_method> d_method;
    input_watch d_watch;
    restart_marker<pmt::pmt_t> d_changes;
};

class textbook_restorer_impl : public textbook_restorer
{
public:
    explicit textbook_restorer_impl(const plan &link)
        : sync_block("textbook_restorer", complex_ports(1, 1, link.fft_len()),
                     complex_ports(1, 1, link.fft_len())),
          d_plan(link), d_link(*this, link)
    {
        use_roomy_buffers(*this, link.fft_len());
        set_tag_propagation_policy(TPP_DONT);
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        check_inputs(*this, &d_plan, "Textbook Restorer");
        const size_t width = d_plan.fft_len();
        const auto &states = d_link.follow(count);
        auto tag = d_link.found().begin();
        for (int i = 0; i < count; i++) {
            const uint64_t offset = nitems_read(0) + i;
            gr_complex *bins = item(outputs[0], width, i);
            declip_equalize(d_plan.core(), bins, item(inputs[0], width, i), states[i].channel);
            bool is_restored = false;
            for (; tag != d_link.found().end() && tag->offset == offset; ++tag)
                if (tag->key == keys().side_information)
                    is_restored = restore(bins, tag->value);
                else if (!link_tags::tells_of_channel(*tag))
                    add_item_tag(0, *tag);
            if (!is_restored && !std::exchange(d_has_warned, true))
                warn_of_missing_tag(offset);
        }
        return count;
    }

private:
    bool restore(gr_complex *bins, const pmt::pmt_t &side)
    {
        if (!pmt::is_pair(side) || !pmt::is_symbol(pmt::car(side)) || !pmt::is_integer(pmt::cdr(side)))
            return false;
        try {
            if (!d_method || d_method->name != pmt::car(side))
                d_method.emplace(d_plan, pmt::symbol_to_string(pmt::car(side)));
        } catch (const std::invalid_argument &) {
            return false;
        }
        declip_textbook_restore(d_method->core.get(), bins, bins, uint32_t(pmt::to_long(pmt::cdr(side))));
        return true;
    }

    void warn_of_missing_tag(uint64_t offset)
    {
        const std::string sentence = "The Textbook Restorer gets no side information, and undoes nothing: it "
                                     "needs a Textbook Reducer before it, and blocks that pass tags on.";
        warn(*this, sentence);
        tag_outputs(*this, offset, keys().warning, pmt::intern(sentence), alias());
    }

    const plan d_plan;
    link_tags d_link;
    std::optional<textbook_method> d_method;
    bool d_has_warned = false;
};

textbook_reducer::sptr textbook_reducer::make(const plan &link, const std::string &method)
{
    return gnuradio::make_block_sptr<textbook_reducer_impl>(link, method);
}

textbook_restorer::sptr textbook_restorer::make(const plan &link)
{
    return gnuradio::make_block_sptr<textbook_restorer_impl>(link);
}

} // namespace gr::declip
