/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "meters/gate.h"

#include "meters/gate_evidence.h"
#include "support/numeric.h"

enum {
    CLEAR_DB = 9,     /* bursts stand this far over their gaps. It is a number of classes too */
    FAINT_DB = 3,     /* and two levels closer than this are one */
    EDGE_DB = 4,      /* the part of an edge that is timed */
    LEAST_BURST = 48, /* samples, on average. Anything shorter is a peak */
};

/* Of the lower of the modes on each side. The filled nulls of two beating tones make a mode with 12% of its
 * count in the next class, which must not pass for a valley. */
static const double VALLEY_DEPTH = 0.08;
static const double EDGE_SHARE = 0.08; /* of the gaps' time, which the edges may take */
static const double RARE_SHARE = 0.02; /* of the time. Gaps this rare move the mean by under 0.1 dB */

/* Whether the levels spread further than those of a steady signal do. Even Gaussian noise with no smoothing
 * has only 3% of its energy 9 dB over its median, and 8% of its time 9 dB under. */
static bool is_spread(const power_histogram *histogram, size_t first, size_t end)
{
    size_t median = histogram_median(histogram, first, end);
    level_class all = histogram_total(histogram, first, end);
    level_class loud = histogram_total(histogram, smaller(median + CLEAR_DB, end), end);
    level_class quiet = histogram_total(histogram, first, median > CLEAR_DB ? median - CLEAR_DB : 0);
    return loud.gate_energy > 0.1 * all.gate_energy || (double)quiet.samples > 0.15 * (double)all.samples;
}

/* The emptiest class of the first valley from `start` on, among the classes from `first` on. Moves `start`
 * past it. Returns 0 if there is none. */
static size_t next_valley(const power_histogram *histogram, size_t first, size_t *start)
{
    const level_class *classes = histogram->classes;
    uint64_t mode_above[LEVEL_CLASSES] = {0}, mode_below = 0;
    for (size_t k = LEVEL_CLASSES - 1; k > first; k--)
        mode_above[k - 1] = classes[k].samples > mode_above[k] ? classes[k].samples : mode_above[k];

    size_t bottom = 0, k = first;
    for (; mode_above[k]; k++) {
        double rim = fmin((double)mode_below, (double)mode_above[k]), count = (double)classes[k].samples;
        if (k >= *start && count < VALLEY_DEPTH * rim) {
            /* A lower class wins a near tie, so that a few weak bursts are kept. */
            if (!bottom || count + 0.005 * rim < (double)classes[bottom].samples)
                bottom = k;
        } else if (bottom) {
            break;
        }
        mode_below = classes[k].samples > mode_below ? classes[k].samples : mode_below;
    }
    *start = k;
    return bottom;
}

/* A burst's edge crosses the valley at once. The slow flanks of a fade linger there, however few levels a
 * periodic signal may give them. */
static bool has_sharp_edges(const power_histogram *histogram, size_t valley, level_class idle)
{
    for (size_t end = larger(valley + 1, EDGE_DB); end <= smaller(valley + EDGE_DB, LEVEL_CLASSES); end++)
        if ((double)histogram_total(histogram, end - EDGE_DB, end).samples <
            EDGE_SHARE * (double)idle.samples)
            return true;
    return false;
}

/* The lowest class that parts gaps from bursts, among those from `first` on, or 0. Sets `is_faint` if it
 * passes a valley between levels that are too close. */
static size_t find_threshold(const power_histogram *histogram, size_t first, bool *is_faint)
{
    for (size_t start = first, valley; (valley = next_valley(histogram, first, &start));) {
        level_class idle = histogram_total(histogram, first, valley);
        level_class busy = histogram_total(histogram, valley, LEVEL_CLASSES);
        if (idle.samples < LONG_GAP || busy.samples < LEAST_BURST * (uint64_t)busy.rises)
            continue;
        double usual = gate_power(histogram->classes[histogram_median(histogram, valley, LEVEL_CLASSES)]);
        double contrast_db = to_db(usual / gate_power(idle));
        /* A narrow signal's deepest fade stands apart from the others, just as a gap would. */
        if ((double)idle.samples < RARE_SHARE * (double)busy.samples && idle.gate_energy > 0)
            continue;
        quiet_kind quiet = judge_quiet(histogram, first, valley);
        if (quiet == QUIET_GAPS && contrast_db >= CLEAR_DB && has_sharp_edges(histogram, valley, idle))
            return valley;
        *is_faint |= quiet != QUIET_WAVEFORM && contrast_db >= FAINT_DB && busy.samples >= LONG_GAP;
    }
    return 0;
}

static gate_decision decide_view(const power_histogram *histogram, size_t view)
{
    bool is_faint = false;
    size_t floor = 0, threshold = find_threshold(histogram, 0, &is_faint);
    if (!threshold) {
        bool is_unsure = is_faint || (is_spread(histogram, 0, LEVEL_CLASSES) && may_hide_gaps(histogram));
        return (gate_decision){is_unsure ? DECLIP_GATE_UNSURE : DECLIP_GATE_STEADY, view,
                               histogram_total(histogram, 1, LEVEL_CLASSES).samples == 0};
    }

    /* Under the noise there may be something quieter still: padding, or a radio that was starting up. */
    is_faint = false;
    for (size_t next; (next = find_threshold(histogram, threshold, &is_faint));) {
        level_class under = histogram_total(histogram, 0, threshold);
        level_class noise = histogram_total(histogram, threshold, next);
        if (4 * under.samples > noise.samples)
            return (gate_decision){DECLIP_GATE_UNEVEN, view, threshold};
        floor = threshold;
        threshold = next;
        is_faint = false;
    }
    /* What is left may be noise with faint bursts in it, if the gaps were only such padding. */
    level_class idle = histogram_total(histogram, 0, threshold);
    bool is_padding = idle.gate_energy == 0 ||
                      4 * idle.samples < histogram_total(histogram, threshold, LEVEL_CLASSES).samples;
    bool is_uneven = (is_faint && is_padding) || is_spread(histogram, threshold, LEVEL_CLASSES) ||
                     (is_spread(histogram, larger(floor, 1), threshold) &&
                      idle.gate_energy > 0.05 * histogram_total(histogram, 0, LEVEL_CLASSES).gate_energy);
    return (gate_decision){is_uneven ? DECLIP_GATE_UNEVEN : DECLIP_GATE_BURSTS, view, threshold};
}

static double busy_power(const power_histogram *views, gate_decision decision)
{
    return mean_power_of(histogram_total(&views[decision.view], decision.first_busy, LEVEL_CLASSES));
}

/* Whether a view that is unsure could hide gaps that matter. Under a strong DC offset they would not. */
static bool may_have_gaps(const power_histogram *views, gate_decision decision)
{
    const power_histogram *histogram = &views[decision.view];
    level_class all = histogram_total(histogram, 0, LEVEL_CLASSES);
    level_class loud = histogram_total(histogram, class_of_level((float)gate_power(all)), LEVEL_CLASSES);
    return decision.verdict == DECLIP_GATE_UNSURE && mean_power_of(loud) > 1.05 * mean_power_of(all);
}

/* Leaving out gaps raises the mean. A view that does not raise it over a plainer one's has found none. */
static bool is_better(const power_histogram *views, gate_decision other, gate_decision plainer)
{
    bool is_clearer = other.verdict == DECLIP_GATE_BURSTS && plainer.verdict != DECLIP_GATE_BURSTS;
    return other.first_busy &&
           busy_power(views, other) > (is_clearer ? 1.005 : 1.03) * busy_power(views, plainer);
}

gate_decision gate_decide(const power_histogram views[GATE_VIEWS])
{
    /* The views with long gaps would join some of its pulses, and take those for bursts. */
    if (is_pulse_train(&views[WITH_SHORT_GAPS]))
        return (gate_decision){DECLIP_GATE_STEADY, AS_IT_IS, 0};
    gate_decision best = decide_view(&views[AS_IT_IS], AS_IT_IS);
    for (size_t view = WITHOUT_DC; view < GATE_VIEWS; view++) {
        gate_decision other = decide_view(&views[view], view);
        if (is_better(views, other, best))
            best = other;
        else if (best.verdict == DECLIP_GATE_STEADY && may_have_gaps(views, other))
            best.verdict = DECLIP_GATE_UNSURE;
    }
    return best;
}
