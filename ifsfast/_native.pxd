# The parts of csrc/ that the Cython modules use. The headers there explain them.
from libc.stdint cimport int32_t, int64_t, uint64_t


cdef extern from "sweep/block.h" nogil:
    const char *IFSFAST_VERSION
    const char *IFS_OPERATION_NAMES
    const double IFS_MAX_EVALUATIONS
    enum:
        IFSFAST_MAX_MAPS, IFS_MAX_DIM, IFS_MAX_ORDER
        IFSFAST_UNPROVEN, IFSFAST_LIMIT, IFSFAST_MEMORY, IFSFAST_DOMAIN
        IFS_FROM_ARRAY, IFS_FROM_PROGRAM, IFS_FROM_CALLBACK
        IFS_NEAREST, IFS_SPLIT

    ctypedef int (*ifsfast_block_fn)(size_t, const double *, double *, void *) noexcept nogil
    ctypedef int (*ifsfast_progress_fn)(double, void *) noexcept nogil

    ctypedef struct ifs_instruction:
        int32_t op

    ctypedef struct ifs_program:
        const ifs_instruction *code
        int outer, mixed, length
        const double *constants
        int constant_count, registers

    ctypedef struct ifs_kernels:
        void (*run)(const ifs_instruction *, int, double *, size_t, size_t) noexcept nogil

    ctypedef struct ifs_context:
        char *message
        ifsfast_progress_fn poll
        void *poll_user

    ctypedef struct ifs_box:
        int dim
        double lo[8]
        double hi[8]

    ctypedef struct ifs_net:
        ifs_box box
        int64_t shape[8]
        int shift[8]
        int bits[8]
        double step[8]
        double first

    ctypedef struct ifs_evaluator:
        int kind
        int registers[8]
        ifsfast_block_fn function
        void *user

    ctypedef struct ifs_model:
        int dim, order, maps
        const double *coefficients
        const double *radii
        const double *probabilities
        const ifs_evaluator *map_evaluators
        const ifs_evaluator *probability_evaluators
        int states
        const double *state_probabilities
        const int32_t *preceding
        ifs_program program
        ifs_box domain
        double map_error, probability_error, relative_error, overhang
        int confined, serial, sets

    ctypedef struct ifs_atoms:
        uint64_t *keys
        double *weights
        size_t size

    ctypedef struct ifs_support:
        ifs_atoms atoms
        ifs_net net
        double mass

    ctypedef struct ifs_cost:
        double moved, rounding, outside, evaluations

    ctypedef struct ifs_worker:
        int maps, corners

    ctypedef void (*ifs_loop)(ifs_worker *, uint64_t, uint64_t) noexcept nogil

    ctypedef struct ifs_engine:
        ifs_context ctx
        const ifs_kernels *kernels
        double max_evaluations, evaluations, atoms

    const ifs_kernels *ifs_kernels_named(const char *)
    int ifs_status(ifs_context *)
    void ifs_clear_failure(ifs_context *)
    int ifs_fail(ifs_context *, int, const char *, ...)
    int ifs_cancel(ifs_context *)
    int ifs_poll(ifs_context *)
    double ifs_memory_limit(ifs_context *)
    int ifs_memory_fits(ifs_context *, double)

    int ifs_box_check(ifs_context *, const ifs_box *, const char *)
    int ifs_net_init(ifs_context *, ifs_net *, const ifs_box *, const int64_t *, int)
    uint64_t ifs_net_nearest(const ifs_net *, const double *)
    int64_t ifs_net_index(const ifs_net *, uint64_t, int)
    double ifs_net_coordinate(const ifs_net *, double, int)

    int ifs_map_kind(const ifs_model *, int)
    int ifs_probability_kind(const ifs_model *, int)
    void ifs_apply_affine(const ifs_model *, int, const double *, double *)
    size_t ifs_first_stray(const ifs_model *, int, double, const double *, const double *, size_t)
    int ifs_call(ifs_context *, const ifs_evaluator *, const char *, int, size_t, const double *,
                 double *)
    int ifs_reject_image(ifs_context *, const ifs_model *, int, double, const double *, size_t)
    int ifs_normalise(ifs_context *, const ifs_model *, double *, size_t, const double *, size_t)

    int ifs_atoms_reserve(ifs_context *, ifs_atoms *, size_t)
    void ifs_atoms_free(ifs_context *, ifs_atoms *)
    int ifs_support_add(ifs_context *, ifs_support *, ifs_support *)
    double ifs_sum(const double *, size_t)
    int ifs_support_finish(ifs_context *, ifs_support *)

    int ifs_engine_open(ifs_engine *, ifs_loop, int, size_t)
    void ifs_engine_trim(ifs_engine *)
    void ifs_engine_close(ifs_engine *)
    size_t ifs_block_open(ifs_worker *, uint64_t)
    int ifs_block_select(ifs_worker *, size_t)
    size_t ifs_block_project(ifs_worker *, int, int)
    void ifs_block_accumulate(ifs_worker *, int)
    int ifs_block_failed(ifs_worker *)


cdef extern from "runtime/context.h" nogil:
    void ifs_context_open(ifs_context *, int, size_t)
    void ifs_context_close(ifs_context *)


cdef extern from "proof/rounding.h":
    const double IFS_UNIT, IFS_UP, IFS_TINY, IFS_NORMALISING
    const int IFS_CALLBACK_ULPS


cdef extern from "proof/arithmetic.h" nogil:
    ctypedef struct ifs_arithmetic:
        pass

    void ifs_arithmetic_enter(ifs_arithmetic *)
    void ifs_arithmetic_leave(const ifs_arithmetic *)
    int ifs_arithmetic_is_sound()
    int ifs_require_arithmetic(ifs_context *)


cdef extern from "proof/norm.h" nogil:
    double ifs_box_diameter(const ifs_box *)
    double ifs_box_magnitude(const ifs_box *)
    double ifs_box_point_error(const ifs_box *)


cdef extern from "proof/positions.h" nogil:
    double ifs_domain_slack(const ifs_model *)
    double ifs_affine_error(const ifs_model *, int, const double *)


cdef extern from "proof/contraction.h" nogil:
    ctypedef struct ifs_contraction:
        int order, period
        double argument[8]
        double after[65]
        double gain, rate

    double ifs_norm(const double *, int, int, size_t)
    double ifs_affine_norm(const ifs_model *, int, int)
    void ifs_contraction_close(ifs_contraction *, int)
    int ifs_contraction_affine(ifs_context *, const ifs_model *, ifs_contraction *)
    void ifs_contraction_of_slopes(const ifs_model *, const double *, ifs_contraction *)
    double ifs_start_error(const ifs_model *, const ifs_contraction *, const ifs_net *, uint64_t)


cdef extern from "proof/lemma.h" nogil:
    ctypedef struct ifs_slopes:
        double mean, steepest

    void ifs_slopes_add(ifs_slopes *, double, double)
    double ifs_argument_constant(const ifs_slopes *, double)
    double ifs_spread_drift(double, double)


cdef extern from "proof/stated.h" nogil:
    ctypedef struct ifs_stated:
        const ifs_evaluator *evaluator
        const char *what
        int index, outputs
        const double *constants
        double error

    double ifs_callback_error(double, double)
    double ifs_stated_reach(int, const double *, const double *, double)
    double ifs_stated_error(const ifs_box *, int, const double *, double)
    int ifs_test_stated(ifs_context *, const ifs_box *, int, const ifs_stated *)


cdef extern from "sweep/iteration.h" nogil:
    ctypedef struct ifs_request:
        const ifs_model *model
        const ifs_support *arguments[8]
        const ifs_net *net
        int projection, part, parts
        ifs_atoms *spent

    ctypedef int (*ifs_sweep_hook)(const ifs_request *, int, int, ifs_support *, ifs_cost *,
                                   void *) noexcept nogil

    ctypedef struct ifs_terms:
        double start, moved, rounding

    ctypedef struct ifs_recurrence:
        int64_t sweeps
        double binning, edge

    ctypedef struct ifs_word_cost:
        double mass, mass_error

    ctypedef struct ifs_iteration:
        ifs_engine *engine
        const ifs_model *model
        const ifs_contraction *contraction
        ifs_sweep_hook sweep_hook
        ifsfast_progress_fn progress
        void *user
        ifs_support support
        ifs_recurrence recurrence
        ifs_cost cost
        ifs_word_cost words
        int is_trial

    void ifs_recurrence_open_after(ifs_recurrence *, const ifs_contraction *, double,
                                   const ifs_cost *)
    double ifs_sweep_size(const ifs_model *, const ifs_support **)
    int ifs_sweep_run(ifs_engine *, const ifs_request *, ifs_support *, ifs_cost *)
    int ifs_rebin(ifs_engine *, const ifs_support *, const ifs_net *, int, int, ifs_support *,
                  ifs_cost *)
    void ifs_iteration_trim(ifs_iteration *)
    void ifs_iteration_start(ifs_iteration *, ifs_support *, double)
    double ifs_iteration_bound(const ifs_iteration *, ifs_terms *)
    int ifs_iteration_poll(double, void *)


cdef extern from "sweep/sweep.h" nogil:
    int ifs_convolve(ifs_engine *, const ifs_request *, int, ifs_support *, ifs_cost *)


cdef extern from "plan/forecast.h" nogil:
    const double IFS_FFT_BYTES_PER_ATOM, IFS_SWEEP_MARGIN

    ctypedef struct ifs_forecast:
        double bytes, uncertainty, margin
        int ends_trial

    int ifs_check_forecast(ifs_iteration *, ifs_forecast, double)


cdef extern from "plan/solve.h" nogil:
    int ifs_check_steps(ifs_iteration *, const ifs_net *, int64_t)
    int ifs_take_steps(ifs_iteration *, const ifs_net *, int64_t)
    int ifs_step_until_repeated(ifs_iteration *, const ifs_net *, int)


cdef extern from "plan/solve.h" nogil:
    const double IFS_FEW_FOR_FFT

    ctypedef struct ifs_frame:
        ifs_box box
        int bounded

    ctypedef struct ifs_goal:
        const ifs_net *grid
        double tolerance
        const ifs_box *window
        int antialias, given_domain
        const ifs_frame *frame
        int (*own_route)(double, void *) noexcept nogil
        int (*prove_on)(const ifs_box *, void *) noexcept nogil

    int ifs_find_frame(ifs_context *, const ifs_model *, ifs_frame *)
    int ifs_solve(ifs_iteration *, const ifs_goal *, ifs_box *)
    int ifs_method_on(const ifs_iteration *, const ifs_net *)

cdef extern from "model/transitions.h" nogil:
    int ifs_check_chain_size(ifs_context *, int, int)
    int ifs_check_transitions(ifs_context *, int, const double *, char *)
    int ifs_check_state(ifs_context *, int, const char *, int)


cdef extern from "plan/shape.h" nogil:
    int ifs_net_with_step(ifs_context *, ifs_net *, const ifs_box *, double)
    double ifs_displacement(int, int)
    double ifs_finest_step(const ifs_box *)


cdef extern from "sweep/stream.h" nogil:
    enum:
        IFS_STREAM_BLOCK

    ctypedef struct ifs_stream:
        int nodes
        const int32_t *first
        const int32_t *targets
        const int32_t *maps
        const double *factors
        const int32_t *programs
        const ifs_model **models
        int model_count
        ifs_box box
        const double *cloud
        size_t size
        const ifs_net *net
        double *kept
        double sharpness[8]

    ctypedef struct ifs_pool:
        size_t size

    ctypedef struct ifs_runner:
        const ifs_stream *stream
        ifs_pool *pools

    int ifs_stream_run(ifs_engine *, const ifs_stream *, void (*)(ifs_runner *) noexcept nogil,
                       ifs_support *, ifs_cost *, double *)
    int ifs_stream_is_dense(ifs_engine *, const ifs_net *, double)
    double ifs_stream_bytes(ifs_engine *, const ifs_net *, double)
    int ifs_runner_take(ifs_runner *, int)
    void ifs_runner_carry(ifs_runner *, int, int)
    void ifs_runner_deposit(ifs_runner *)
