#include "plan/solve.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "plan/forecast.h"
#include "proof/norm.h"

#define NEGLIGIBLE 1e-12   /* a probability */
#define FORMULA_WIDENING 1 /* on each side, in widths */
#define ADVICE_PRECISION 1.1
/* Convolution projects once per argument. A lattice finer by this factor times order / (rate +
 * this offset) keeps its bound near that of plain sweeps. */
#define CONVOLVED_FINER 1.12
#define CONVOLVED_RATE_OFFSET 0.35
/* Where neither words nor a stream can do it, antialiasing works on a finer grid, and then bins. */
#define ANTIALIAS_FINER 4
#define ANTIALIAS_FINER_IN_SPACE 2

static int fastest_method(const ifs_iteration *it) {
    if (it->model->order == 1) return IFS_TUPLES;
    return ifs_is_affine(it->model) ? IFS_CONVOLVED : IFS_COARSENED;
}

/* Coarsened arguments would spoil the grid's resolution. */
int ifs_method_on(const ifs_iteration *it, const ifs_net *net) {
    double tuples = pow(net->cells, it->model->order) * it->model->maps;
    return fastest_method(it) == IFS_CONVOLVED && tuples > IFS_FEW_FOR_FFT ? IFS_CONVOLVED
                                                                           : IFS_TUPLES;
}

static int to_grid(ifs_iteration *it, const ifs_net *net, int antialias) {
    ifs_context *ctx = &it->engine->ctx;
    int method = ifs_method_on(it, net), projection = antialias ? IFS_SPLIT : IFS_NEAREST;
    double finer = 1;
    if (method == IFS_CONVOLVED)
        finer = ceil(CONVOLVED_FINER * it->model->order /
                     (CONVOLVED_RATE_OFFSET + it->contraction->rate));
    if (antialias) {
        method = fastest_method(it);
        finer = fmax(finer, net->box.dim <= 2 ? ANTIALIAS_FINER : ANTIALIAS_FINER_IN_SPACE);
    }
    if (finer == 1) return ifs_refine_to_grid(it, net, method, projection);
    int64_t shape[IFS_MAX_DIM];
    ifs_net work;
    for (int k = 0; k < net->box.dim; k++) shape[k] = net->shape[k] * (int64_t)finer;
    if (ifs_net_init(ctx, &work, &net->box, shape, 0) ||
        ifs_refine_to_grid(it, &work, method, projection))
        return ifs_status(ctx);
    return ifs_iteration_bin(it, net);
}

/* Its images would fill ever more cells, with next to no weight. */
static int has_negligible_map(const ifs_model *model) {
    for (int j = 0; j < model->maps; j++)
        if (!ifs_is_idle(model, j) && model->probabilities[j] < NEGLIGIBLE) return 1;
    return 0;
}

static int on_box(ifs_iteration *it, const ifs_goal *goal, const ifs_box *box, int tentative) {
    if (goal->own_route && goal->own_route(goal->tolerance, it->user))
        return ifs_status(&it->engine->ctx);
    int projection = goal->antialias ? IFS_SPLIT : IFS_NEAREST;
    /* An unbounded support is mostly a tail of little mass, which needs no fine cells. */
    if (goal->frame && !it->model->sets && (!goal->frame->bounded || has_negligible_map(it->model)))
        projection = IFS_THINNED;
    return ifs_refine_to_tolerance(it, box, tentative, goal->tolerance, fastest_method(it),
                                   projection);
}

/* Moves on to a wider box. Returns 0 if there is none. */
static int widen(ifs_iteration *it, const ifs_goal *goal, ifs_frame *frame) {
    if (goal->frame) {
        ifs_widen_frame(frame);
        return 1;
    }
    ifs_pad_box(&frame->box, FORMULA_WIDENING);
    if (!goal->prove_on || !goal->prove_on(&frame->box, it->user)) return 0;
    frame->box = it->model->domain;
    return 1;
}

/* Tries ever wider boxes until none cuts off too much. For a given domain that is only advice. */
static int to_tolerance(ifs_iteration *it, const ifs_goal *goal, ifs_box *better) {
    ifs_context *ctx = &it->engine->ctx;
    ifs_box domain = it->model->domain;
    ifs_frame frame = goal->frame ? *goal->frame : (ifs_frame){.box = domain};
    if (goal->frame && !goal->given_domain && !frame.bounded) ifs_widen_frame(&frame);
    /* A box that trial orbits suggested is too small for a heavy tail. */
    int tentative = goal->prove_on && !goal->frame && !goal->given_domain && !it->model->sets;
    if (on_box(it, goal, goal->given_domain ? &domain : &frame.box, tentative) != IFSFAST_DOMAIN)
        return ifs_status(ctx);
    char cause[IFSFAST_MESSAGE_SIZE];
    ifs_take_failure(ctx, cause);
    while (!(goal->given_domain && frame.bounded)) {
        if (!widen(it, goal, &frame))
            return tentative ? on_box(it, goal, &domain, 0)
                             : ifs_fail(ctx, IFSFAST_DOMAIN, "%s", cause);
        tentative = 0;
        if (on_box(it, goal, &frame.box, 0) != IFSFAST_DOMAIN) break;
        ifs_clear_failure(ctx);
    }
    if (!goal->given_domain || ifs_status(ctx) == IFSFAST_CANCELLED) return ifs_status(ctx);
    ifs_clear_failure(ctx);
    *better = frame.box;
    return ifs_fail(ctx, IFSFAST_DOMAIN, "%s", cause);
}

static int has_words(const ifs_model *model) { return ifs_is_affine(model) && model->order == 1; }

static int attempt(ifs_iteration *it, const ifs_goal *goal, ifs_box *better) {
    if (has_words(it->model) && ifs_try_words(it, goal)) return ifs_status(&it->engine->ctx);
    return goal->grid ? to_grid(it, goal->grid, goal->antialias) : to_tolerance(it, goal, better);
}

static double to_two_digits(double x) {
    char text[32];
    snprintf(text, sizeof text, "%.2g", x);
    return strtod(text, NULL);
}

/* Adds the best tolerance within reach to a refusal. It bisects with trials, each of which plans as
 * the next call would, by whichever route, and stops before the heavy work. */
static int advise(ifs_iteration *it, ifs_goal goal, ifs_box domain) {
    ifs_context *ctx = &it->engine->ctx;
    char cause[IFSFAST_MESSAGE_SIZE];
    int refusal = ifs_take_failure(ctx, cause);
    double refused = goal.tolerance, best = INFINITY;
    goal.tolerance = to_two_digits(ifs_box_diameter(goal.window ? goal.window : &domain));
    it->is_trial = 1;
    while (refused < goal.tolerance && goal.tolerance < best && ADVICE_PRECISION * refused < best) {
        ifs_box unused;
        ifs_iteration_trim(it);
        ifs_atoms_free(ctx, &it->support.atoms);
        ifs_engine_trim(it->engine);
        if (goal.prove_on) goal.prove_on(&domain, it->user);
        int status = ifs_status(ctx) ? ifs_status(ctx) : attempt(it, &goal, &unused);
        if (status == IFSFAST_CANCELLED || status == IFSFAST_CALLBACK) return status;
        *(status == IFSFAST_OK || status == IFS_WITHIN_REACH ? &best : &refused) = goal.tolerance;
        goal.tolerance = to_two_digits(sqrt(refused) * sqrt(best));
        ifs_clear_failure(ctx);
    }
    if (isinf(best)) return ifs_fail(ctx, refusal, "%s", cause);
    return ifs_fail(ctx, refusal, "%s; the best within reach is about tol=%.2g", cause, best);
}

int ifs_solve(ifs_iteration *it, const ifs_goal *goal, ifs_box *better) {
    ifs_context *ctx = &it->engine->ctx;
    better->dim = 0;
    if (!goal->grid && !(goal->tolerance > 0 && goal->tolerance < INFINITY))
        return ifs_fail(ctx, IFSFAST_INVALID, "tol is %g; give a finite positive number",
                        goal->tolerance);
    if (!it->contraction->period)
        return ifs_fail(ctx, IFSFAST_UNPROVEN,
                        "no contraction could be proven (alpha <= %.4g, not below 1), so no bound "
                        "holds; iterate runs the sweeps without one",
                        it->contraction->after[1]);
    if (goal->window && !has_words(it->model))
        return ifs_fail(ctx, IFSFAST_INVALID,
                        "only an IFS of affine maps can be zoomed, and for its measure the "
                        "probabilities must be constant; leave the window out");
    ifs_box domain = it->model->domain;
    int status = attempt(it, goal, better);
    if (goal->grid || (status != IFSFAST_LIMIT && status != IFSFAST_MEMORY)) return status;
    return advise(it, *goal, domain);
}
