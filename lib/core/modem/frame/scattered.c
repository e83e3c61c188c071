/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/frame/scattered.h"

#include "modem/frame/header.h"
#include "support/random.h"

/* The pilots of version 2 draw from the seed 0. */
enum { PILOT_SEED = 3 };

static bool holds(const pilot *tones, size_t count, uint32_t bin)
{
    for (size_t i = 0; i < count; i++)
        if (tones[i].bin == bin)
            return true;
    return false;
}

void scatter_known_tones(declip_frame_format *format)
{
    const declip_audio_profile *audio = format->audio;
    size_t carriers = (size_t)audio->carriers, spacing = (size_t)audio->pilot_spacing;
    size_t golden_step = coprime_from(carriers * 382 / 1000, carriers), header_tones = 0;
    pilot *tones = ARENA_ARRAY(&format->memory, pilot, format->segment_symbols * format->pilot_count);
    format->known_tones = tones;
    for (size_t symbol = 0; tones && symbol < format->segment_symbols;
         symbol++, tones += format->pilot_count) {
        random_stream random = random_start(RANDOM_PILOTS, PILOT_SEED, symbol);
        size_t count = 0;
        for (size_t i = symbol * (size_t)audio->pilot_advance % spacing; i < carriers; i += spacing)
            tones[count++] = (pilot){format->data_bins[i], .value = random_below(&random, 2) ? 1 : -1};
        while (count < format->pilot_count) {
            size_t i = header_tones++ * golden_step % carriers;
            while (holds(tones, count, format->data_bins[i]))
                i = (i + 1) % carriers;
            tones[count++] = (pilot){.bin = format->data_bins[i]};
        }
    }
    format->header_tones = header_tones;
}

void fill_known_tones(const declip_frame_format *format, pilot *tones, const declip_packet_header *header)
{
    declip_complex values[MOST_HEADER_TONES], *next = values;
    header_word word = header_encode(header);
    header_to_tones(values, &word, format->header_tones);
    for (size_t i = 0; i < format->segment_symbols * format->pilot_count; i++) {
        tones[i] = format->known_tones[i];
        if (is_header_tone(tones[i]))
            tones[i].value = *next++;
    }
}
