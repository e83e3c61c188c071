/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/placement.h>

#include "plan/plan_internal.h"
#include "support/random.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_DEGREE = 16 };

/* The search's budget, in correlations updated. */
static const double SEARCH_WORK = 2e7;

static bool is_prime(size_t number)
{
    for (size_t divisor = 2; divisor * divisor <= number; divisor++)
        if (number % divisor == 0)
            return false;
    return true;
}

/* Runs the recurrence over GF(prime) whose taps are the digits of `taps`. If it is maximal, its zeros within
 * one period of `length` are a Singer set. Returns their number, or 0 if it repeats early. */
static size_t list_zeros(int *zeros, size_t room, size_t length, size_t prime, size_t degree, size_t taps)
{
    size_t state[MAX_DEGREE] = {0}, count = 0;
    state[degree - 1] = 1;
    for (size_t n = 0; n < length; n++) {
        if (state[0] == 0 && count++ < room)
            zeros[count - 1] = (int)n - (int)length / 2;
        size_t next = 0, busy = 0;
        for (size_t i = 0, digits = taps; i < degree; i++, digits /= prime)
            next += digits % prime * state[i];
        for (size_t i = 0; i + 1 < degree; i++)
            busy |= state[i] = state[i + 1];
        state[degree - 1] = next % prime;
        if (!busy != (n + 1 == length))
            return 0;
    }
    return count;
}

static bool find_singer_set(int *chosen, size_t count, size_t length)
{
    size_t prime = (length - 1) / count, degree = 1, points = 1;
    if (prime < 2 || prime * count + 1 != length || !is_prime(prime))
        return false;
    for (; points < length; degree++)
        points = points * prime + 1;
    for (size_t taps = 1; points == length && taps <= length * (prime - 1); taps++)
        if (taps % prime && list_zeros(chosen, count, length, prime, degree, taps) == count)
            return true;
    return false;
}

/* Adds one carrier to the correlations at lags 1 to length / 2 and takes another away. Returns a smooth
 * stand-in for the largest of them. */
static double exchange(declip_complex *out, const declip_complex *in, const declip_complex *circle,
                       size_t length, int added, int removed)
{
    size_t step_in = (size_t)(added + (int)length / 2), step_out = (size_t)(removed + (int)length / 2);
    double cost = 0;
    for (size_t lag = 1, at_in = 0, at_out = 0; lag <= length / 2; lag++) {
        at_in += step_in - (at_in + step_in >= length ? length : 0);
        at_out += step_out - (at_out + step_out >= length ? length : 0);
        out[lag] = in[lag] + circle[at_in] - circle[at_out];
        double square = (double)power_of(out[lag]) * power_of(out[lag]);
        cost += square * square;
    }
    return cost;
}

static void swap(int *a, int *b)
{
    int kept = *a;
    *a = *b;
    *b = kept;
}

/* Swaps between the first `count` of the pool and the rest, for as long as the budget lasts. */
static void lower_coherence(arena *memory, int *pool, size_t count, size_t pool_size, size_t length,
                            random_stream *random)
{
    const fft *plans = fft_of_size(memory, length);
    declip_complex *circle = ARENA_ARRAY(memory, declip_complex, length);
    declip_complex *current = ARENA_ARRAY(memory, declip_complex, length);
    declip_complex *trial = ARENA_ARRAY(memory, declip_complex, length);
    if (memory->exhausted)
        return;
    for (size_t n = 0; n < length; n++)
        circle[n] = phasor(2 * M_PI * (double)n / (double)length);
    for (size_t i = 0; i < count; i++)
        trial[pool[i] + (int)length / 2] = 1;
    fft_inverse(plans, current, trial);

    double cost = exchange(trial, current, circle, length, 0, 0);
    size_t trials = (size_t)fmin(1e5, 2 * SEARCH_WORK / (double)length);
    for (size_t t = 0; t < trials; t++) {
        int *in = &pool[random_below(random, count)];
        int *out = &pool[count + random_below(random, pool_size - count)];
        double changed = exchange(trial, current, circle, length, *out, *in);
        /* Taking slightly worse steps at first gets it out of local minima. */
        if (changed < cost * (1 + (double)(trials - t) / (double)(trials * count))) {
            cost = changed;
            swap(in, out);
            memcpy(current, trial, (length / 2 + 1) * sizeof *current);
        }
    }
}

static int compare_carriers(const void *a, const void *b)
{
    return *(const int *)a - *(const int *)b;
}

static bool check_candidates(int *pool, size_t count, int fft_len, declip_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (pool[i] < -fft_len / 2 || pool[i] >= fft_len / 2)
            return fail(error, "candidate carrier %d is out of range for fft_len %d", pool[i], fft_len);
    qsort(pool, count, sizeof *pool, compare_carriers);
    for (size_t i = 1; i < count; i++)
        if (pool[i] == pool[i - 1])
            return fail(error, "candidate carrier %d is listed twice", pool[i]);
    return true;
}

bool declip_place_reserved(int *chosen, size_t count, int fft_len, const int *candidates,
                           size_t candidate_count, declip_placement placement, uint64_t seed,
                           declip_error *error)
{
    if (!check_fft_len(fft_len, error))
        return false;
    size_t length = (size_t)fft_len, pool_size = candidates ? candidate_count : length;
    if (count > pool_size)
        return fail(error, "%zu reserved carriers were asked for, from only %zu", count, pool_size);

    arena *memory = object_create(sizeof *memory, error);
    int *pool = memory ? ARENA_ARRAY(memory, int, pool_size) : NULL;
    for (size_t i = 0; pool && i < pool_size; i++)
        pool[i] = candidates ? candidates[i] : (int)i - fft_len / 2;
    bool ok = memory && arena_check(memory, error) && check_candidates(pool, pool_size, fft_len, error);

    bool search = placement == DECLIP_PLACE_LOW_COHERENCE && count < pool_size;
    if (ok && count && !(search && pool_size == length && find_singer_set(chosen, count, length))) {
        random_stream random = random_start(RANDOM_PLACEMENT, seed, 0);
        for (size_t i = 0; i < count; i++)
            swap(&pool[i], &pool[i + random_below(&random, pool_size - i)]);
        if (search)
            lower_coherence(memory, pool, count, pool_size, length, &random);
        qsort(pool, count, sizeof *pool, compare_carriers);
        memcpy(chosen, pool, count * sizeof *pool);
        ok = arena_check(memory, error);
    }
    object_destroy(memory);
    return ok;
}

double declip_coherence(int fft_len, const int *carriers, size_t count)
{
    arena *memory = count && check_fft_len(fft_len, NULL) ? object_create(sizeof *memory, NULL) : NULL;
    if (!memory)
        return NAN;
    size_t length = (size_t)fft_len;
    const fft *plans = fft_of_size(memory, length);
    declip_complex *comb = ARENA_ARRAY(memory, declip_complex, length);
    declip_complex *correlation = ARENA_ARRAY(memory, declip_complex, length);
    double largest = NAN;
    if (!memory->exhausted) {
        for (size_t i = 0; i < count; i++)
            comb[(carriers[i] % fft_len + fft_len) % fft_len] += 1;
        fft_inverse(plans, correlation, comb);
        for (size_t lag = 1; lag < length; lag++)
            largest = fmax(largest, cabsf(correlation[lag]) / (double)count);
    }
    object_destroy(memory);
    return largest;
}
