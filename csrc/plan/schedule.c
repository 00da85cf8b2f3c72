/* Errors made k sweeps before the end count rate^k, so early sweeps can be coarse. For work that
 * goes as step^-power, the cheapest route to a given bound refines by rate^(-1/(power + 1)) a
 * sweep. The last step is re-estimated after every sweep from the displacement measured. */
#include "plan/routes.h"

#include <math.h>

#include "plan/forecast.h"
#include "plan/shape.h"

#define FIRST_WORK 256.0  /* tuples in the first sweep; fewer would be all overhead */
#define FASTEST_RATE 0.02 /* a smaller rate would refine too fast to learn from */
#define E_FOLDINGS 200.0  /* of the error, which IFS_MAX_SWEEPS must achieve */
/* The displacement expected, in cell diagonals: the mean, and for sets the largest. */
#define MEAN_DISPLACEMENT 0.265
#define LARGEST_DISPLACEMENT 0.5
#define SPLIT_FACTOR 1.4 /* splitting moves mass farther than the nearest point does */
/* The estimate follows what is measured, within limits, as one sweep may be untypical. */
#define LEARNING_RATE 0.6
#define LEAST_OF_PRIOR 0.25
#define MOST_OF_PRIOR 8
/* A GIFS shrinks argument i by a_i, so that argument can sit on a coarser net. Each may add this
 * many times the displacement of the projection. */
#define COARSEN_SHARE 2.0

/* Shares of the goal: for the start's error, and for the projections; the rest is a margin. */
#define START_SHARE 0.02
#define PROJECTION_SHARE 0.96
/* The least goal, over the rounding alone and over the finest net's projections. */
#define OVER_ROUNDING 1.25
#define OVER_FINEST 1.3
#define SKIPPED_REFINEMENT 0.25 /* of one sweep's: so little is not worth a sweep of its own */
/* The closing sweep aims this far inside the goal, if its step is in this range of the plan. */
#define CLOSING_MARGIN 0.97
#define CLOSING_LEAST 0.85
#define CLOSING_MOST 1.5
#define FORCED_REFINEMENT 0.25 /* of one sweep's, per sweep, once estimates keep missing */

/* The box is too small if clamping takes this share of the goal and so many typical displacements,
 * the start's error is small beside it, and it has stopped falling. */
#define CUT_SHARE 0.5
#define CUT_DISPLACEMENTS 4
#define FADED_START 0.1
#define STEADY_CLAMPING 0.9
#define TENTATIVE_CUT_SHARE 0.15 /* a tentative box is given up at this share, on any step */

/* On a grid: stop this near the limit of sweeps that all cost what the last one did, once their
 * cost has stopped falling, or else after so many sweeps and e-foldings. */
#define CONVERGED 1.12
#define STEADY_COST 0.97
#define PATIENT_SWEEPS 2000
#define PATIENT_E_FOLDINGS 100

/* Sweeps of this size show a trend. A hopeless job gives up after so many in all. */
#define PILOT_ATOMS 2e4
#define PILOT_EVALUATIONS 1e7
#define HOPELESS_EVALUATIONS 1e8
/* Low estimates of peak memory, from measurements. */
#define RUN_BYTES_PER_ATOM 60
#define HASH_BYTES_PER_ATOM 110
#define POWER_UNCERTAINTY 0.08 /* the relative error allowed to a measured exponent */
#define GRID_MARGIN 3.5        /* no trial confirms the advice for a grid, so it leaves more room */
#define AHEAD_MARGIN 1.1
/* The share of the time that reaching the last net takes. */
#define TO_GRID_TIME 0.5
#define TO_TOLERANCE_TIME 0.9

typedef struct {
    ifs_iteration *it;
    const ifs_net *net; /* the last net; with a tolerance, only its box counts */
    ifs_step next;
    double tolerance; /* 0 where a grid is the goal */
    double goal;      /* the bound aimed at: the tolerance, unless double precision forbids it */
    double least_tolerance;
    int tentative; /* whether a wider box may well replace this one */

    double rate;            /* of contraction per sweep */
    double power;           /* a sweep's work goes about as step^-power */
    double growth, gain;    /* each net is `growth` times coarser than the next; the gain then */
    double prior, per_step; /* displacement per unit of step: expected, and as seen */
    double step, last_step; /* the current step, and the one that the last sweep is to have */
    double finest;
    double closing_sweeps; /* sweeps since the last step was reached */
    ifs_cost previous;
    ifs_trend trend;
} schedule;

static ifs_context *context(const schedule *s) { return &s->it->engine->ctx; }

static double expected_displacement(const schedule *s) {
    const ifs_model *model = s->it->model;
    double prior = (model->sets ? LARGEST_DISPLACEMENT : MEAN_DISPLACEMENT) * sqrt(model->dim);
    if (s->next.projection == IFS_SPLIT) prior *= SPLIT_FACTOR;
    if (s->next.method == IFS_COARSENED) prior *= 1 + COARSEN_SHARE * model->order;
    if (s->next.method == IFS_CONVOLVED) prior *= model->order;
    return prior;
}

static int begin(schedule *s) {
    const ifs_contraction *c = s->it->contraction;
    const ifs_box *box = &s->net->box;
    s->rate = fmax(FASTEST_RATE, c->rate);
    if (-log(s->rate) < E_FOLDINGS / IFS_MAX_SWEEPS)
        return ifs_fail(context(s), IFSFAST_LIMIT,
                        "the system contracts by only %.12g a sweep, which would take more than "
                        "%d sweeps; iterate runs a chosen number",
                        c->rate, IFS_MAX_SWEEPS);
    s->next.net = *s->net;
    for (int i = 0; i < c->order; i++) s->next.coarser[i] = COARSEN_SHARE / c->argument[i];
    s->power = box->dim * (s->next.method == IFS_CONVOLVED ? 1 : c->order);
    s->growth = pow(s->rate, -1 / (s->power + 1));
    for (int k = 0; k < c->period; k++) s->gain += c->after[k] * pow(s->growth, k);
    s->gain /= 1 - c->after[c->period] * pow(s->growth, c->period);
    s->prior = expected_displacement(s);
    s->per_step = s->prior;
    s->step = ifs_box_longest_side(box) / fmax(2, pow(FIRST_WORK, 1 / s->power));
    s->finest = ifs_finest_step(box);
    return ifs_iteration_start_at(s->it, s->net, NULL);
}

static void learn(schedule *s) {
    const ifs_cost *cost = &s->it->cost;
    double seen = fmin((cost->moved - cost->outside) / s->step, MOST_OF_PRIOR * s->prior);
    s->per_step += LEARNING_RATE * (seen - s->per_step);
    s->per_step = fmax(s->per_step, LEAST_OF_PRIOR * s->prior);
    double atoms = (double)s->it->support.atoms.size;
    ifs_trend_add(&s->trend, (ifs_sample){s->step, atoms, cost->evaluations});
}

/* Extrapolates to the last sweep, once the sweeps show a trend. A tolerance that seems to be past
 * double precision is not refused before, as the first sweeps may overstate the rounding. */
static int check_reach(schedule *s, int finished) {
    const ifs_sample *latest = &s->trend.latest;
    int hopeless = s->least_tolerance > s->tolerance;
    int informed = latest->atoms >= PILOT_ATOMS || latest->evaluations >= PILOT_EVALUATIONS;
    if (!informed && !(hopeless && (finished || s->trend.spent > HOPELESS_EVALUATIONS)))
        return IFSFAST_OK;
    double ahead = fmax(1, latest->step / s->last_step), dim = s->net->box.dim;
    ifs_forecast need = {.least_tolerance = s->least_tolerance,
                         .margin = s->tolerance > 0 ? IFS_SWEEP_MARGIN : GRID_MARGIN,
                         .ends_trial = 1,
                         .size_power = ifs_trend_power(&s->trend, 0, dim),
                         .work_power = ifs_trend_power(&s->trend, 1, s->power)};
    double atoms = latest->atoms * pow(ahead, need.size_power);
    double cells = s->next.net.cells * pow(ahead, dim);
    need.bytes =
        ifs_forecast_bytes(atoms, cells, dim == 1 ? RUN_BYTES_PER_ATOM : HASH_BYTES_PER_ATOM);
    if (s->next.method == IFS_CONVOLVED) need.bytes = IFS_FFT_BYTES_PER_ATOM * atoms;
    double last_sweep = latest->evaluations * pow(ahead, need.work_power);
    need.evaluations = last_sweep / (1 - pow(s->growth, -need.work_power));
    need.uncertainty = pow(ahead, POWER_UNCERTAINTY * need.size_power);
    return ifs_check_forecast(s->it, need, s->tolerance);
}

/* What clamping adds to the bound, if it goes on as in the last sweep. */
static double clamping(const schedule *s) { return s->it->contraction->gain * s->it->cost.outside; }

/* Whether clamping, and not the step, is what holds the bound above the tolerance. */
static int box_cuts(const schedule *s, ifs_terms terms) {
    double outside = s->it->cost.outside;
    double strays = fmax(CUT_DISPLACEMENTS, s->it->model->sets ? 2 * s->gain : 0);
    int much = s->tentative ? clamping(s) > TENTATIVE_CUT_SHARE * s->goal
                            : clamping(s) > CUT_SHARE * s->goal &&
                                  outside > strays * s->per_step * s->step;
    return much && terms.start <= FADED_START * clamping(s) &&
           outside >= STEADY_CLAMPING * s->previous.outside;
}

static int converged(const schedule *s, ifs_terms terms) {
    double cost = s->it->cost.moved + s->it->cost.rounding;
    if (s->closing_sweeps > PATIENT_SWEEPS - PATIENT_E_FOLDINGS / log(s->rate)) return 1;
    return s->closing_sweeps > 1 &&
           cost >= STEADY_COST * (s->previous.moved + s->previous.rounding) &&
           terms.start + terms.moved <= CONVERGED * s->it->contraction->gain * cost;
}

/* `output` is the rounding of the result's points and weights. */
static void aim_at_tolerance(schedule *s, double output) {
    double fixed = s->it->contraction->gain * s->it->cost.rounding + output;
    double per_step = s->gain * s->per_step / PROJECTION_SHARE;
    s->least_tolerance = fmax(OVER_ROUNDING * fixed, fixed + OVER_FINEST * per_step * s->finest);
    s->goal = fmax(s->tolerance, s->least_tolerance);
    double left = s->goal - fixed;
    left -= fmin(CUT_SHARE * left, clamping(s));
    s->last_step = fmin(ifs_box_longest_side(&s->net->box), fmax(s->finest, left / per_step));
}

/* Moves the step on. Returns whether it has arrived at the last one. */
static int advance(schedule *s, ifs_terms terms) {
    double settling = ceil(log(terms.start / (START_SHARE * s->goal)) / -log(s->rate));
    double refining = ceil(log(s->step / s->last_step) / log(s->growth) - SKIPPED_REFINEMENT);
    if (refining <= 1 && settling <= 1) return 1;
    if (refining < 1) s->step = s->last_step * fmin(s->growth, fmax(1, s->step / s->last_step));
    else if (refining >= settling) s->step *= pow(s->last_step / s->step, 1 / refining);
    return 0;
}

/* The step for a sweep that may be the last: the one that would just meet the goal, if it can. */
static double closing_step(const schedule *s, double output) {
    const ifs_iteration *it = s->it;
    ifs_cost fixed = {.moved = it->cost.outside, .rounding = it->cost.rounding};
    double used = ifs_terms_total(ifs_recurrence_after(&it->recurrence, &fixed));
    double closing = CLOSING_MARGIN * (s->goal - output - used) / s->per_step;
    double step = s->last_step;
    if (closing >= CLOSING_LEAST * step) step = fmin(closing, CLOSING_MOST * step);
    else if (clamping(s) > CUT_SHARE * s->goal) step = s->step / s->growth;
    return step * pow(s->growth, -FORCED_REFINEMENT * fmax(0, s->closing_sweeps - 2 * s->gain));
}

/* This and the next return 1 after setting s->next.net, or 0: when finished, or on failure. */
static int next_to_tolerance(schedule *s, ifs_terms terms) {
    const ifs_recurrence *recurrence = &s->it->recurrence;
    double bound = ifs_terms_total(terms), tolerance = s->tolerance;
    if (recurrence->sweeps && bound <= tolerance) return 0;
    double output = ifs_output_error(&s->net->box);
    aim_at_tolerance(s, output);
    if (box_cuts(s, terms))
        return !ifs_fail(context(s), IFSFAST_DOMAIN,
                         "the domain cuts off too much for tol=%g: that alone costs about %.2g",
                         tolerance, clamping(s));
    if (check_reach(s, bound <= s->goal)) return 0;
    if (advance(s, terms)) {
        s->closing_sweeps++;
        s->step = closing_step(s, output);
        if (s->step < s->finest / 2) return !ifs_refuse_precision(context(s), tolerance);
    }
    return !ifs_net_with_step(context(s), &s->next.net, &s->net->box, fmax(s->step, s->finest));
}

static int next_to_grid(schedule *s, ifs_terms terms) {
    s->last_step = s->net->longest_step;
    s->goal = s->gain * s->per_step * s->last_step;
    if (converged(s, terms) || check_reach(s, 0)) return 0;
    if (!s->closing_sweeps && s->step > s->last_step && !advance(s, terms))
        return !ifs_net_scaled(context(s), &s->next.net, s->net, s->step / s->last_step);
    s->closing_sweeps++;
    s->step = s->last_step;
    s->next.net = *s->net;
    return 1;
}

static void look_ahead(schedule *s) {
    ifs_iteration *it = s->it;
    double ahead = fmax(1, s->step / s->last_step);
    s->next.ahead = ahead > 1 ? AHEAD_MARGIN * pow(ahead, s->net->box.dim) : 1;
    double share = s->tolerance > 0 ? TO_TOLERANCE_TIME : TO_GRID_TIME;
    share *= pow(ahead, -ifs_trend_power(&s->trend, 1, s->power));
    if (s->closing_sweeps > 1) it->due = it->done + (1 - it->done) / (1 + s->gain);
    else it->due = fmax(it->done, share);
}

static int follow(schedule *s, int (*next)(schedule *, ifs_terms)) {
    ifs_iteration *it = s->it;
    if (begin(s)) return ifs_status(context(s));
    while (!ifs_poll(context(s))) {
        ifs_terms terms;
        if (isinf(ifs_iteration_bound(it, &terms)) || it->recurrence.sweeps >= IFS_MAX_SWEEPS)
            return ifs_fail(context(s), IFSFAST_LIMIT,
                            "the bound does not settle in double precision; rescale the system, "
                            "or choose a domain that holds its attractor");
        if (!next(s, terms)) break;
        look_ahead(s);
        s->previous = it->cost;
        if (!ifs_iteration_sweep(it, &s->next)) learn(s);
    }
    return ifs_status(context(s));
}

int ifs_refine_to_tolerance(ifs_iteration *it, const ifs_box *box, int tentative, double tolerance,
                            int method, int projection) {
    ifs_net one_cell;
    schedule s = {.it = it,
                  .net = &one_cell,
                  .next = {.method = method, .projection = projection},
                  .tolerance = tolerance,
                  .tentative = tentative};
    if (ifs_net_with_step(context(&s), &one_cell, box, 2 * ifs_box_longest_side(box)))
        return ifs_status(context(&s));
    return follow(&s, next_to_tolerance);
}

int ifs_refine_to_grid(ifs_iteration *it, const ifs_net *net, int method, int projection) {
    schedule s = {.it = it, .net = net, .next = {.method = method, .projection = projection}};
    return follow(&s, next_to_grid);
}
