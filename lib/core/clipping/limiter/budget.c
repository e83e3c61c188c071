/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "clipping/limiter/budget.h"

#include "support/error.h"
#include "support/numeric.h"

/* In independent samples: what the Gaussian forecast counts for, and how slowly a debt is paid back. */
static const double FORECAST_WEIGHT = 2000, DEBT_TIME = 4000;
static const double MEMORY = 1 << 20; /* samples */

static const double EVM_MARGIN_DB = 0.35, MOST_RAISE_DB = 30;

/* An absolute peak is aimed under by the solver's tolerance. */
static const double PEAK_MARGIN = 0.993;

double output_energy(change_sums sums)
{
    return sums.signal + 2 * creal(sums.cross) + sums.change;
}

double error_energy(change_sums sums)
{
    return fmax(sums.change - pow(cabs(sums.cross), 2) / sums.signal, 0);
}

double kept_energy(change_sums sums)
{
    return pow(cabs(sums.signal + sums.cross), 2) / sums.signal;
}

bool check_limits(const declip_limits *limits, declip_error *error)
{
    if (limits->papr_db != 0 && !(limits->papr_db >= 1 && limits->papr_db <= 40))
        return fail(error, "the PAPR is %g dB: it must be from 1 to 40", limits->papr_db);
    if (limits->peak != 0 && !(limits->peak >= 1e-12 && limits->peak <= 1e12))
        return fail(error, "the peak is %g: it must be an amplitude from 1e-12 to 1e12", limits->peak);
    if (limits->max_evm_db != 0 && !(limits->max_evm_db >= -80 && limits->max_evm_db <= -6))
        return fail(error, "the most EVM is %g dB: it must be from -80 to -6, such as -26 for 5%%",
                    limits->max_evm_db);
    return true;
}

/* The two forecasts are fitted to what the solver does to Gaussian signals. */
static double gaussian_loss(double papr_db)
{
    return fmin(2.85 * exp(-from_db(papr_db)), 0.5);
}

static double gaussian_papr_db(double evm_db)
{
    return to_db(fmax((-2.4 - evm_db) / 4.88, 1));
}

/* The debt that raises the PAPR by 1 dB. */
static double debt_unit(const limit_budget *self, double width)
{
    return from_db(self->limits.max_evm_db) * DEBT_TIME / width;
}

static double papr_db_now(const limit_budget *self, double width)
{
    if (self->limits.max_evm_db == 0 || self->limits.papr_db == 0)
        return self->limits.papr_db ? self->limits.papr_db : INFINITY;
    double forecast_db = gaussian_papr_db(self->limits.max_evm_db - EVM_MARGIN_DB);
    return fmax(self->limits.papr_db, forecast_db + self->debt / debt_unit(self, width));
}

double budget_gain(const limit_budget *self, double width)
{
    double forecast = FORECAST_WEIGHT / width;
    double lost =
        self->lost + forecast * pow(fmax(self->sparseness, 1), 0.6) * gaussian_loss(papr_db_now(self, width));
    return clamp(1 - lost / (self->weight + forecast), 0.5, 1);
}

double budget_peak(const limit_budget *self, double level, double width)
{
    double peak =
        level > 0 ? sqrt(level * budget_gain(self, width) * from_db(papr_db_now(self, width))) : INFINITY;
    return self->limits.peak ? fmin(peak, PEAK_MARGIN * self->limits.peak) : peak;
}

void budget_spend(limit_budget *self, change_sums sums, double level, double width)
{
    if (!(sums.signal > 0 && level > 0))
        return;
    if (self->limits.max_evm_db) {
        double allowed_db = self->limits.max_evm_db - EVM_MARGIN_DB, unit = debt_unit(self, width);
        double least = fmin(self->limits.papr_db - gaussian_papr_db(allowed_db), 0) * unit;
        double overspent = (error_energy(sums) - from_db(allowed_db) * kept_energy(sums)) / level;
        self->debt = clamp(self->debt + overspent, least, MOST_RAISE_DB * unit);
    }
    if (sums.change > 0.25 * sums.signal)
        return; /* a spike, which is no part of the level */
    double kept = fmax(1 - sums.signal / level / MEMORY, 0);
    self->lost = kept * self->lost + (sums.signal - output_energy(sums)) / level;
    self->weight = kept * self->weight + sums.signal / level;
}
