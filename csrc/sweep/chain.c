#include "sweep/chain.h"

#include <math.h>

#include "proof/rounding.h"
#include "sweep/convolve.h"
#include "sweep/states.h"
#include "sweep/words.h"

static void replace_support(ifs_chain *chain, ifs_support *support) {
    ifs_atoms_free(&chain->engine->ctx, &chain->support.atoms);
    chain->support = *support;
    support->atoms = (ifs_atoms){0};
}

static int report(ifs_chain *chain) {
    chain->done = chain->due;
    if (chain->progress && ifs_chain_poll(0, chain)) return ifs_cancel(&chain->engine->ctx);
    return IFSFAST_OK;
}

void ifs_chain_trim(ifs_chain *chain) {
    ifs_context *ctx = &chain->engine->ctx;
    for (int state = 0; chain->others && state < chain->model->states; state++)
        ifs_atoms_free(ctx, &chain->others[state].atoms);
    ifs_release(ctx, chain->others);
    chain->others = NULL;
}

void ifs_chain_start(ifs_chain *chain, ifs_support *support, double error) {
    ifs_chain_trim(chain);
    replace_support(chain, support);
    ifs_ledger_open(&chain->ledger, chain->contraction, error);
    chain->cost = (ifs_cost){0};
    chain->binning = 0;
    chain->words = (ifs_word_cost){0};
}

int ifs_chain_start_at(ifs_chain *chain, const ifs_net *net, const double *point) {
    ifs_context *ctx = &chain->engine->ctx;
    uint64_t key = ifs_net_nearest(net, point);
    ifs_support atom;
    if (ifs_support_point(ctx, &atom, net, key)) return ifs_status(ctx);
    ifs_chain_start(chain, &atom, ifs_start_error(chain->model, chain->contraction, net, key));
    return IFSFAST_OK;
}

/* Makes argument i on a coarser net, and adds what that costs. Leaves `coarse` empty where the
 * support is coarse enough as it is. */
static void coarsen(ifs_chain *chain, const ifs_step *step, int i, ifs_support *coarse,
                    ifs_cost *cost) {
    ifs_engine *engine = chain->engine;
    ifs_net wide;
    ifs_cost move;
    if (step->method != IFS_COARSENED || step->coarser[i] <= 1) return;
    if (ifs_net_scaled(&engine->ctx, &wide, &step->net, step->coarser[i])) return;
    if (wide.cells >= chain->support.net.cells) return;
    if (!ifs_rebin(engine, &chain->support, &wide, chain->model->sets, step->projection, coarse,
                   &move))
        ifs_price_argument(cost, chain->contraction->argument[i], &move);
}

static void sweep_states(ifs_chain *chain, const ifs_request *request, ifs_support *result,
                         ifs_cost *cost) {
    double bytes = (double)chain->model->states * sizeof *chain->others;
    if (!chain->others && !(chain->others = ifs_allocate(&chain->engine->ctx, bytes, IFS_ZEROED)))
        return;
    chain->others[0] = chain->support;
    chain->support.atoms = (ifs_atoms){0};
    if (ifs_sweep_states(chain->engine, request, chain->others, cost)) return;
    *result = chain->others[0];
    chain->others[0].atoms = (ifs_atoms){0};
}

static void sweep_by(ifs_chain *chain, int method, const ifs_request *request, ifs_support *result,
                     ifs_cost *cost) {
    int convolved = method == IFS_CONVOLVED;
    if (chain->delegate && !chain->model->states &&
        chain->delegate(request, convolved, result, cost, chain->user))
        return;
    if (chain->model->states) sweep_states(chain, request, result, cost);
    else if (convolved) ifs_convolve(chain->engine, request, 0, result, cost);
    else ifs_sweep_run(chain->engine, request, result, cost);
}

int ifs_chain_sweep(ifs_chain *chain, const ifs_step *step) {
    ifs_context *ctx = &chain->engine->ctx;
    ifs_request request = {.model = chain->model,
                           .net = &step->net,
                           .projection = step->projection,
                           .spent = &chain->support.atoms,
                           .ahead = step->ahead};
    ifs_support coarse[IFS_MAX_ORDER], next;
    ifs_cost cost, extra = {0};
    for (int i = 0; i < chain->model->order; i++) {
        coarse[i].atoms = (ifs_atoms){0};
        if (!ifs_status(ctx)) coarsen(chain, step, i, &coarse[i], &extra);
        request.arguments[i] = coarse[i].atoms.size ? &coarse[i] : &chain->support;
    }
    if (!ifs_status(ctx)) sweep_by(chain, step->method, &request, &next, &cost);
    for (int i = 0; i < chain->model->order; i++) ifs_atoms_free(ctx, &coarse[i].atoms);
    if (ifs_status(ctx)) return ifs_status(ctx);

    replace_support(chain, &next);
    cost.moved += extra.moved;
    cost.rounding += extra.rounding;
    chain->cost = cost;
    ifs_ledger_record(&chain->ledger, &cost);
    return report(chain);
}

int ifs_chain_words(ifs_chain *chain, const ifs_sources *sources, const ifs_cut *cut,
                    const ifs_net *net, int projection) {
    ifs_context *ctx = &chain->engine->ctx;
    ifs_atoms_free(ctx, &chain->support.atoms);
    chain->binning = 0;
    if (report(chain)) return ifs_status(ctx);
    chain->due = 1;
    if (ifs_sweep_words(chain->engine, sources, cut, net, projection, &chain->support, &chain->cost,
                        &chain->words))
        return ifs_status(ctx);
    ifs_ledger_open_after(&chain->ledger, chain->contraction, chain->words.sources, &chain->cost);
    return report(chain);
}

int ifs_chain_bin(ifs_chain *chain, const ifs_net *net) {
    ifs_support binned;
    ifs_cost cost;
    if (ifs_rebin(chain->engine, &chain->support, net, chain->model->sets, IFS_NEAREST, &binned,
                  &cost))
        return ifs_status(&chain->engine->ctx);
    replace_support(chain, &binned);
    chain->binning = cost.moved + cost.rounding;
    return IFSFAST_OK;
}

double ifs_chain_bound(const ifs_chain *chain, ifs_terms *terms) {
    *terms = ifs_ledger_terms(&chain->ledger, &chain->support.net);
    double bound = ifs_terms_total(*terms);
    double more = chain->binning + chain->words.edge;
    return more > 0 ? ifs_up(bound + more) : bound;
}

int ifs_chain_poll(double within, void *user) {
    ifs_chain *chain = user;
    /* A convolution or a Markov chain makes one sweep of several, and each counts from 0. */
    chain->told = fmax(chain->told, chain->done + (chain->due - chain->done) * within);
    return chain->progress(chain->told, chain->user);
}
