#include "sweep/sweep.h"

#include <string.h>

typedef struct {
    ifs_support *images; /* these four have an entry for each map */
    ifs_cost *costs;
    ifs_atoms *runs;
    double *certain;
    ifs_instruction *code; /* room for the program */
    char *needed;          /* per register */
} scratch_space;

/* The part of the program that map j needs. An IFS runs all of it once for each block. */
static ifs_program program_of(const ifs_model *model, int j, const scratch_space *scratch) {
    ifs_program program = model->program;
    ifs_instruction *first = scratch->code + program.length;
    memset(scratch->needed, 0, (size_t)program.registers);
    for (int k = 0; k < model->dim && ifs_map_kind(model, j) == IFS_FROM_PROGRAM; k++)
        scratch->needed[model->map_evaluators[j].registers[k]] = 1;
    for (int at = program.length - 1; at >= 0; at--) {
        const ifs_instruction *step = &program.code[at];
        if (!scratch->needed[step->to]) continue;
        scratch->needed[step->to] = 0;
        scratch->needed[step->a] = scratch->needed[step->b] = scratch->needed[step->c] = 1;
        *--first = *step;
    }
    program.length = program.outer = program.mixed = (int)(scratch->code + program.length - first);
    program.code = first;
    return program;
}

static int sweep_map(ifs_engine *engine, ifs_request request, int j, const ifs_support *supports,
                     ifs_sweep_hook hook, void *user, const scratch_space *scratch) {
    ifs_model alone = *request.model;
    const ifs_support *before = &supports[ifs_state_before(&alone, j)];
    alone.program = program_of(request.model, j, scratch);
    alone.probabilities = scratch->certain;
    alone.probability_error = 0;
    request.model = &alone;
    request.arguments[0] = before->atoms.size ? before : supports;
    request.spent = NULL;
    scratch->certain[j] = 1;
    if (!hook || !hook(&request, j, 0, &scratch->images[j], &scratch->costs[j], user))
        ifs_sweep_run(engine, &request, &scratch->images[j], &scratch->costs[j]);
    scratch->certain[j] = 0;
    return ifs_status(&engine->ctx);
}

/* Lists every cell that some image has. Returns the place in that list of each of their atoms. */
static size_t *unite(ifs_context *ctx, int maps, const scratch_space *scratch, ifs_atoms *all) {
    size_t total = 0, *places = NULL;
    for (int j = 0; j < maps; j++) {
        const ifs_atoms *image = &scratch->images[j].atoms;
        if (image->size && !ifs_atoms_reserve(ctx, &scratch->runs[j], image->size))
            ifs_atoms_append(&scratch->runs[j], image, 0, image->size);
        total += image->size;
    }
    if (!ifs_status(ctx) && !ifs_atoms_merge(ctx, scratch->runs, maps, all))
        places = ifs_allocate(ctx, (double)total * sizeof *places, 0);
    size_t *place = places;
    for (int j = 0; j < maps; j++) {
        const ifs_atoms *image = &scratch->images[j].atoms;
        ifs_atoms_free(ctx, &scratch->runs[j]);
        for (size_t i = 0, at = 0; places && i < image->size; i++) {
            while (all->keys[at] < image->keys[i]) at++;
            *place++ = at;
        }
    }
    return places;
}

/* The weights of `all` serve as the accumulator. */
static void mix(ifs_context *ctx, const double *probabilities, int maps,
                const scratch_space *scratch, const size_t *places, ifs_atoms *all,
                ifs_support *mixture) {
    size_t most = 0, size = 0;
    memset(all->weights, 0, all->size * sizeof *all->weights);
    for (int j = 0; j < maps; places += scratch->images[j++].atoms.size) {
        const ifs_atoms *image = &scratch->images[j].atoms;
        if (probabilities[j] == 0) continue;
        double factor = probabilities[j] / scratch->images[j].mass;
        for (size_t i = 0; i < image->size; i++) {
            double weight = image->weights[i] * factor;
            all->weights[places[i]] += weight > IFS_LIGHTEST ? weight : IFS_LIGHTEST;
        }
        most += image->size;
    }
    ifs_atoms *atoms = &mixture->atoms;
    if (ifs_atoms_reserve(ctx, atoms, most < all->size ? most : all->size)) return;
    for (size_t at = 0; at < all->size; at++) {
        if (all->weights[at] == 0) continue;
        atoms->keys[size] = all->keys[at];
        atoms->weights[size++] = all->weights[at];
    }
    atoms->size = size;
    mixture->mass = ifs_sum(atoms->weights, size);
}

int ifs_sweep_states(ifs_engine *engine, const ifs_request *request, ifs_sweep_hook hook,
                     void *user, ifs_support *supports, ifs_cost *cost) {
    ifs_context *ctx = &engine->ctx;
    const ifs_model *model = request->model;
    size_t maps = (size_t)model->maps, length = (size_t)model->program.length;
    size_t each = sizeof(ifs_support) + sizeof(ifs_cost) + sizeof(ifs_atoms) + sizeof(double);
    size_t bytes =
        maps * each + length * sizeof(ifs_instruction) + (size_t)model->program.registers;
    scratch_space scratch = {.images = ifs_allocate(ctx, (double)bytes, IFS_ZEROED)};
    if (!scratch.images) return ifs_status(ctx);
    scratch.costs = (ifs_cost *)(scratch.images + maps);
    scratch.runs = (ifs_atoms *)(scratch.costs + maps);
    scratch.certain = (double *)(scratch.runs + maps);
    scratch.code = (ifs_instruction *)(scratch.certain + maps);
    scratch.needed = (char *)(scratch.code + length);

    for (int j = 0; j < model->maps && !ifs_poll(ctx); j++)
        if (!ifs_is_idle(model, j)) sweep_map(engine, *request, j, supports, hook, user, &scratch);
    ifs_atoms all = {0};
    size_t *places = ifs_status(ctx) ? NULL : unite(ctx, model->maps, &scratch, &all);
    for (int state = 0; state < model->states && !ifs_poll(ctx); state++) {
        supports[state].net = *request->net;
        supports[state].atoms.size = 0; /* its room is used again */
        mix(ctx, ifs_probabilities_in(model, state), model->maps, &scratch, places, &all,
            &supports[state]);
    }
    ifs_release(ctx, places);
    ifs_atoms_free(ctx, &all);
    *cost = ifs_mixture_error(model, request->net, scratch.costs);
    for (size_t j = 0; j < maps; j++) ifs_atoms_free(ctx, &scratch.images[j].atoms);
    ifs_release(ctx, scratch.images);
    return ifs_status(ctx);
}
