/* Calls every function of the first release through that release's header, which lies beside this
 * file and must never change. The maps are x/3 and x/3 + 2/3, with probabilities 1/4 and 3/4. */
#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "ifsfast.h"

static int right_map(size_t n, const double *x, double *y, void *user) {
    for (size_t i = 0; i < n; i++) y[i] = x[i] / 3 + *(double *)user;
    return 0;
}

static int right_chance(size_t n, const double *x, double *y, void *user) {
    for (size_t i = 0; i < n; i++) y[i] = *(double *)user + 0 * x[i];
    return 0;
}

static int count_calls(double fraction, void *user) {
    ++*(int *)user;
    return fraction < 0;
}

static void check(ifsfast_result *result, double most) {
    size_t n = ifsfast_result_size(result);
    double lo, hi, mean = 0;
    int64_t shape, *cells = malloc(n * sizeof *cells);
    assert(!ifsfast_result_grid(result, &lo, &hi, &shape) && lo == 0 && hi == 1);
    double *points = malloc((n + (size_t)shape) * sizeof *points), *dense = points + n;
    assert(!ifsfast_result_points(result, points, n) && !ifsfast_result_cells(result, cells, n));
    assert(!ifsfast_result_dense(result, dense, (size_t)shape));
    for (size_t i = 0; i < n; i++) {
        assert(dense[cells[i]] == ifsfast_result_weights(result)[i]);
        mean += dense[cells[i]] * points[i];
    }
    double bound = ifsfast_result_error_bound(result);
    assert(fabs(mean - 0.75) <= bound && bound <= most);
    free(cells), free(points);
    ifsfast_result_free(result);
}

int main(void) {
    double third = 1.0 / 3, shift = 2.0 / 3, lo = 0, hi = 1, p[] = {0.25, 0.75}, slope = 0.34;
    ifsfast_system *system;
    ifsfast_result *result;
    ifsfast_error error;
    assert(*ifsfast_version() && *ifsfast_status_message(IFSFAST_CALLBACK));
    assert(!ifsfast_system_create(1, 1, 2, &system, &error));
    assert(!ifsfast_system_set_affine(system, 0, &third, &lo, &error));
    assert(!ifsfast_system_set_map(system, 1, right_map, &shift, &slope, &error));
    assert(!ifsfast_system_set_probabilities(system, p, &error));
    assert(!ifsfast_system_set_probability(system, 1, right_chance, &p[1], &lo, &error));
    assert(!ifsfast_system_set_domain(system, &lo, &hi, &error));
    assert(!ifsfast_system_finish(system, &error) && ifsfast_system_contraction(system) < 0.35);
    assert(!ifsfast_system_domain(system, &lo, &hi) && lo == 0 && hi == 1);

    /* The library must neither write nor heed what follows the old struct. */
    struct {
        ifsfast_options options;
        unsigned char after[64];
    } frame;
    int calls = 0;
    memset(&frame, 0xFF, sizeof frame);
    ifsfast_options_init(&frame.options, sizeof frame.options);
    for (size_t i = 0; i < sizeof frame.after; i++) assert(frame.after[i] == 0xFF);
    frame.options.progress = count_calls, frame.options.progress_user = &calls;
    frame.options.threads = 2;
    assert(!ifsfast_solve(system, 1e-4, &frame.options, &result, &error) && calls);
    check(result, 1e-4);
    frame.options.endpoints = 1, frame.options.start = &hi;
    assert(!ifsfast_iterate(system, &(int64_t){730}, 12, &frame.options, &result, &error));
    check(result, 1e-3);
    assert(ifsfast_solve(system, -1, NULL, &result, &error) == IFSFAST_INVALID);
    frame.options.max_memory = 1000;
    assert(ifsfast_solve(system, 1e-4, &frame.options, &result, &error) == IFSFAST_MEMORY);
    ifsfast_system_free(system);
    return 0;
}
