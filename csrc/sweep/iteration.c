#include "sweep/iteration.h"

#include <math.h>

static void replace_support(ifs_iteration *it, ifs_support *support) {
    ifs_atoms_free(&it->engine->ctx, &it->support.atoms);
    it->support = *support;
    support->atoms = (ifs_atoms){0};
}

static int report(ifs_iteration *it) {
    it->done = it->due;
    if (it->progress && ifs_iteration_poll(0, it)) return ifs_cancel(&it->engine->ctx);
    return IFSFAST_OK;
}

void ifs_iteration_trim(ifs_iteration *it) {
    ifs_context *ctx = &it->engine->ctx;
    for (int state = 0; it->others && state < it->model->states; state++)
        ifs_atoms_free(ctx, &it->others[state].atoms);
    ifs_release(ctx, it->others);
    it->others = NULL;
}

void ifs_iteration_start(ifs_iteration *it, ifs_support *support, double error) {
    ifs_iteration_trim(it);
    replace_support(it, support);
    ifs_recurrence_open(&it->recurrence, it->contraction, error);
    it->cost = (ifs_cost){0};
    it->words = (ifs_word_cost){0};
}

int ifs_iteration_start_at(ifs_iteration *it, const ifs_net *net, const double *point) {
    ifs_context *ctx = &it->engine->ctx;
    uint64_t key = ifs_net_nearest(net, point);
    ifs_support atom = {.net = *net, .mass = 1};
    if (ifs_atoms_reserve(ctx, &atom.atoms, 1)) return ifs_status(ctx);
    ifs_atoms_append(&atom.atoms, &(ifs_atoms){&key, &atom.mass, 1, 1}, 0, 1);
    ifs_iteration_start(it, &atom, ifs_start_error(it->model, it->contraction, net, key));
    return IFSFAST_OK;
}

/* Makes argument i on a coarser net, and adds what that costs. Leaves `coarse` empty where the
 * support is coarse enough as it is. */
static void coarsen(ifs_iteration *it, const ifs_step *step, int i, ifs_support *coarse,
                    ifs_cost *cost) {
    ifs_engine *engine = it->engine;
    ifs_net wide;
    ifs_cost move;
    if (step->method != IFS_COARSENED || step->coarser[i] <= 1) return;
    if (ifs_net_scaled(&engine->ctx, &wide, &step->net, step->coarser[i])) return;
    if (wide.cells >= it->support.net.cells) return;
    /* An unbounded support is mostly a tail of little mass, which needs no fine cells. */
    int has_tail = it->model->overhang > 0 && !it->model->sets && step->projection == IFS_NEAREST;
    int projection = has_tail ? IFS_THINNED : step->projection;
    if (!ifs_rebin(engine, &it->support, &wide, it->model->sets, projection, coarse, &move))
        ifs_add_argument_error(cost, it->contraction->argument[i], &move);
}

static void sweep_states(ifs_iteration *it, const ifs_request *request, ifs_support *result,
                         ifs_cost *cost) {
    double bytes = (double)it->model->states * sizeof *it->others;
    if (!it->others && !(it->others = ifs_allocate(&it->engine->ctx, bytes, IFS_ZEROED))) return;
    it->others[0] = it->support;
    it->support.atoms = (ifs_atoms){0};
    if (ifs_sweep_states(it->engine, request, it->sweep_hook, it->user, it->others, cost)) return;
    *result = it->others[0];
    it->others[0].atoms = (ifs_atoms){0};
}

static void sweep_by(ifs_iteration *it, int method, const ifs_request *request, ifs_support *result,
                     ifs_cost *cost) {
    int convolved = method == IFS_CONVOLVED;
    if (it->sweep_hook && !it->model->states &&
        it->sweep_hook(request, IFS_ALL_MAPS, convolved, result, cost, it->user))
        return;
    if (it->model->states) sweep_states(it, request, result, cost);
    else if (convolved) ifs_convolve(it->engine, request, 0, result, cost);
    else ifs_sweep_run(it->engine, request, result, cost);
}

int ifs_iteration_sweep(ifs_iteration *it, const ifs_step *step) {
    ifs_context *ctx = &it->engine->ctx;
    ifs_request request = {.model = it->model,
                           .net = &step->net,
                           .projection = step->projection,
                           .spent = &it->support.atoms,
                           .ahead = step->ahead};
    ifs_support coarse[IFS_MAX_ORDER], next;
    ifs_cost cost, extra = {0};
    for (int i = 0; i < it->model->order; i++) {
        coarse[i].atoms = (ifs_atoms){0};
        if (!ifs_status(ctx)) coarsen(it, step, i, &coarse[i], &extra);
        request.arguments[i] = coarse[i].atoms.size ? &coarse[i] : &it->support;
    }
    if (!ifs_status(ctx)) sweep_by(it, step->method, &request, &next, &cost);
    for (int i = 0; i < it->model->order; i++) ifs_atoms_free(ctx, &coarse[i].atoms);
    if (ifs_status(ctx)) return ifs_status(ctx);

    replace_support(it, &next);
    ifs_cost_add(&cost, &extra);
    it->cost = cost;
    ifs_recurrence_record(&it->recurrence, &cost);
    return report(it);
}

int ifs_iteration_words(ifs_iteration *it, const ifs_clouds *clouds, const ifs_cut *cut,
                        const ifs_net *net, int projection) {
    ifs_context *ctx = &it->engine->ctx;
    ifs_atoms_free(ctx, &it->support.atoms);
    if (cut->state || clouds->sets != it->model->sets ||
        (cut->window && !ifs_box_holds(&net->box, cut->window)))
        return ifs_bug(ctx, "the words do not fit the question");
    if (report(it)) return ifs_status(ctx);
    it->due = 1;
    if (ifs_sweep_words(it->engine, clouds, cut, net, projection, &it->support, &it->cost,
                        &it->words))
        return ifs_status(ctx);
    ifs_recurrence_open_after(&it->recurrence, it->contraction, it->words.inherited, &it->cost);
    it->recurrence.edge = it->words.edge;
    return report(it);
}

int ifs_iteration_bin(ifs_iteration *it, const ifs_net *net) {
    ifs_support binned;
    ifs_cost cost;
    if (ifs_rebin(it->engine, &it->support, net, it->model->sets, IFS_NEAREST, &binned, &cost))
        return ifs_status(&it->engine->ctx);
    replace_support(it, &binned);
    ifs_recurrence_bin(&it->recurrence, &cost);
    return IFSFAST_OK;
}

int ifs_iteration_poll(double within, void *user) {
    ifs_iteration *it = user;
    /* A convolution or a Markov chain makes one sweep of several, and each counts from 0. */
    if (!it->is_trial) it->told = fmax(it->told, it->done + (it->due - it->done) * within);
    return it->progress(it->told, it->user);
}
