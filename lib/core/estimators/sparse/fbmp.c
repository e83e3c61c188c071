/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Fast Bayesian matching pursuit over the beta samples nearest the threshold.
 *
 * A clip is a normal amplitude along the direction that the data tones give. Each of rho greedy searches adds
 * the likeliest clip by a rank-one update of a Cholesky factor, and never enters a support that an earlier
 * search has. The estimate is the mean over all supports visited, each weighted by its posterior. */
#include "estimators/sparse/sensing.h"

#include "support/error.h"
#include "support/random.h"

#include <string.h>

enum { DEFAULT_SEARCHES = 1, MAX_FACTOR_ENTRIES = 1 << 24 };

/* A search ends when its support has become this much less likely, as a log, than the best it has seen. */
static const float HOPELESS = 2.5f;

typedef struct fbmp {
    size_t beta, most_beta, searches, depth_limit, max_steps, stride;
    bool follows_level; /* beta is not the user's, and shrinks when clips are few */
    sensing view;
    greedy_candidates open;

    uint32_t *samples; /* where each candidate lies */
    declip_complex *axes;
    float *first_residual, *factor;

    /* The search under way, by depth. */
    size_t *chosen;
    float *explained, *log_weight, *solved;

    uint64_t *visited; /* a hash of the support of each search at each depth */
    float *amplitudes; /* their weighted sum, */
    float weight, top; /* the weights' sum, and the log of the weight that counts as 1 */
    declip_complex *clips;
} fbmp;

typedef struct clip_prior {
    float precision, drive;
    float cost; /* twice the log of what one more clip costs, whatever it explains */
} clip_prior;

static void *create(arena *memory, const declip_plan *plan, const declip_estimator_options *options,
                    declip_error *error)
{
    size_t grid = plan->grid, beta = (size_t)options->beta, depth = (size_t)options->max_sparsity;
    if (beta > grid)
        return fail_null(error, "beta is %zu: a symbol has only %zu samples", beta, grid);
    /* A digitally clipped sample does not end at the threshold, so none can be ruled out. */
    beta = beta ? beta : plan->options.zeta_count ? grid : divide_up(3 * grid, 10);
    depth = smaller(depth ? depth : 3 * plan->options.reserved_count / 2, beta);
    size_t stride = divide_up(beta, MAX_LANES) * MAX_LANES;
    if (stride * depth > MAX_FACTOR_ENTRIES)
        return fail_null(error,
                         "fbmp with beta %zu and max_sparsity %zu is too large: their product may be %d. "
                         "Lower them, or use wpal",
                         beta, depth, MAX_FACTOR_ENTRIES);

    fbmp *self = ARENA_ARRAY(memory, fbmp, 1);
    if (!self)
        return NULL;
    size_t searches = options->rho ? (size_t)options->rho : DEFAULT_SEARCHES;
    *self = (fbmp){.beta = beta,
                   .most_beta = beta,
                   .follows_level = !options->beta && !plan->options.zeta_count,
                   .searches = searches,
                   .depth_limit = depth,
                   .stride = stride,
                   .max_steps = options->max_iterations ? (size_t)options->max_iterations : searches * depth,
                   .open = {ARENA_ARRAY(memory, float, beta), ARENA_ARRAY(memory, float, beta),
                            ARENA_ARRAY(memory, float, beta), 0},
                   .samples = ARENA_ARRAY(memory, uint32_t, grid),
                   .axes = ARENA_ARRAY(memory, declip_complex, beta),
                   .first_residual = ARENA_ARRAY(memory, float, beta),
                   .factor = ARENA_ARRAY(memory, float, stride *depth),
                   .chosen = ARENA_ARRAY(memory, size_t, depth),
                   .explained = ARENA_ARRAY(memory, float, depth),
                   .log_weight = ARENA_ARRAY(memory, float, depth),
                   .solved = ARENA_ARRAY(memory, float, depth),
                   .visited = ARENA_ARRAY(memory, uint64_t, searches * depth),
                   .amplitudes = ARENA_ARRAY(memory, float, beta),
                   .clips = ARENA_ARRAY(memory, declip_complex, grid)};
    sensing_init(&self->view, memory, plan);
    return self;
}

/* Bisects on the distance from the threshold, which is far cheaper than sorting. */
static void pick_candidates(fbmp *self, const evidence *in)
{
    const declip_plan *plan = in->plan;
    if (self->follows_level)
        self->beta = smaller(self->most_beta, (size_t)(2.5 * in->clips.sparsity) + divide_up(plan->grid, 20));
    float *distance = self->view.headroom, limit = INFINITY;
    for (size_t n = 0; plan->grid > plan->bins && n < plan->grid; n++)
        distance[n] = fmaxf(distance[n], 0);
    float low = 0, high = in->rule.level;
    for (int step = 0; step < 24 && self->beta < plan->grid; step++) {
        limit = (low + high) / 2;
        size_t count = plan->kernels->count_below(distance, limit, plan->grid);
        if (count == self->beta)
            break;
        if (count < self->beta)
            low = limit;
        else
            high = limit;
    }
    size_t count = 0;
    for (uint32_t n = 0; n < plan->grid; n++) {
        self->samples[count] = n;
        count += fabsf(distance[n]) < limit;
    }
    self->open.count = smaller(count, self->beta);
}

static clip_prior prior_of(const fbmp *self, const evidence *in)
{
    /* Even a digital step is spread a little, by the error of its phase. */
    double mean = in->clips.mean_clip, square = in->clips.mean_square_clip;
    double precision = 1 / fmax(square - mean * mean, 0.1 * square);
    double chance = clamp(in->clips.sparsity / (double)self->beta, 1e-9, 0.5);
    return (clip_prior){(float)precision, (float)(precision * mean),
                        (float)(precision * mean * mean - log(precision) - 2 * log(chance / (1 - chance)))};
}

static bool was_visited(const fbmp *self, size_t search, size_t depth, uint64_t support)
{
    for (size_t earlier = 0; earlier < search; earlier++)
        if (self->visited[earlier * self->depth_limit + depth] == support)
            return true;
    return false;
}

/* The best candidate that leads somewhere new. Its score is -infinity if there is none. */
static size_t choose(fbmp *self, const kernel_set *kernels, size_t search, size_t depth, uint64_t support)
{
    float *score = self->open.score;
    size_t best = kernels->greedy_score(&self->open);
    while (score[best] > -INFINITY && was_visited(self, search, depth, support ^ random_mix(best + 1))) {
        score[best] = -INFINITY;
        for (size_t i = 0; i < self->open.count; i++)
            best = score[i] > score[best] ? i : best;
    }
    return best;
}

/* Returns the depth reached. */
static size_t run_search(fbmp *self, finding *out, const evidence *in, clip_prior prior, size_t search)
{
    const kernel_set *kernels = in->plan->kernels;
    const greedy_candidates *open = &self->open;
    memcpy(open->residual, self->first_residual, open->count * sizeof *open->residual);
    for (size_t i = 0; i < open->count; i++)
        open->pivot[i] = 2 * self->view.column_power + prior.precision;

    float log_weight = 0, best = 0;
    uint64_t support = 0;
    size_t depth = 0;
    for (; depth < self->depth_limit && (size_t)out->iterations < self->max_steps;
         depth++, out->iterations++) {
        size_t next = choose(self, kernels, search, depth, support);
        log_weight += (open->score[next] - prior.cost) / 2;
        if (!(log_weight > best - HOPELESS))
            return depth;
        best = fmaxf(best, log_weight);
        support ^= random_mix(next + 1);
        self->visited[search * self->depth_limit + depth] = support;
        self->chosen[depth] = next;
        self->log_weight[depth] = log_weight;
        self->explained[depth] = open->residual[next] / sqrtf(open->pivot[next]);

        float *column = self->factor + depth * self->stride;
        kernels->gram_column(column, self->view.gram, in->plan->grid, self->samples, self->axes, next,
                             open->count);
        column[next] += prior.precision;
        kernels->greedy_update(open, self->factor, self->stride, depth, next);
    }
    out->settled = false;
    return depth;
}

/* Every prefix of a search is a support. They share one factor, so one back-substitution sums them all. */
static void add_to_mean(fbmp *self, size_t depth)
{
    float top = self->top, tail = 0;
    for (size_t k = 0; k < depth; k++)
        top = self->log_weight[k] > top ? self->log_weight[k] : top;
    float fade = top - self->top < 80 ? expf(self->top - top) : 0; /* expf is slow when it underflows */
    for (size_t i = 0; i < self->open.count; i++)
        self->amplitudes[i] *= fade;

    for (size_t k = depth; k-- > 0;) {
        const float *row = self->factor + k * self->stride;
        tail += self->log_weight[k] > top - 12 ? expf(self->log_weight[k] - top) : 0;
        /* The newest unknown comes last, so that the rest of the sum need not wait for it. */
        float sum = tail * self->explained[k], inverse = 1 / row[self->chosen[k]];
        for (size_t later = depth - 1; later > k; later--)
            sum -= row[self->chosen[later]] * self->solved[later];
        self->solved[k] = sum * inverse;
        self->amplitudes[self->chosen[k]] += self->solved[k];
    }
    self->weight = self->weight * fade + tail;
    self->top = top;
}

static void execute(void *state, finding *out, const evidence *in)
{
    fbmp *self = state;
    sensing *view = &self->view;
    if (!sensing_start(view, in) || in->clips.sparsity < 1e-6) {
        method_none.execute(NULL, out, in);
        return;
    }
    sensing_read_data(view, in);
    sensing_correlate(view, in);
    pick_candidates(self, in);
    clip_prior prior = prior_of(self, in);
    for (size_t i = 0; i < self->open.count; i++) {
        self->axes[i] = view->direction[self->samples[i]];
        self->first_residual[i] = 2 * along(view->matched[self->samples[i]], self->axes[i]) + prior.drive;
        self->amplitudes[i] = 0;
    }

    self->weight = 1; /* the empty support */
    self->top = 0;
    memset(self->visited, 0, self->searches * self->depth_limit * sizeof *self->visited);
    for (size_t search = 0; search < self->searches && self->open.count; search++)
        add_to_mean(self, run_search(self, out, in, prior, search));

    memset(self->clips, 0, in->plan->grid * sizeof *self->clips);
    for (size_t i = 0; i < self->open.count; i++)
        self->clips[self->samples[i]] = self->axes[i] * (self->amplitudes[i] / self->weight);
    sensing_report(view, out, in, self->clips, 1);
}

const method method_fbmp = {
    .info = {"fbmp", "fast Bayesian matching pursuit", "max_iterations beta rho max_sparsity", false},
    .needs = NEEDS_RESERVED,
    .create = create,
    .execute = execute,
    .traits = SEES_SECOND_STAGE};
