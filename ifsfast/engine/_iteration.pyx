"""An iteration and the plans that drive it, from csrc/."""

cimport cython
cimport ifsfast._native as c
from libc.stdint cimport int64_t
from libc.string cimport memset

from ifsfast._core cimport Contraction, Frame, NativeModel, Net, box_of, box_tuple, wrap_net
from ifsfast.engine._sweep cimport Engine, Support

from ifsfast.errors import DomainError, LimitError
from ifsfast.grid import format_box

FEW_FOR_FFT, FFT_BYTES_PER_ATOM = c.IFS_FEW_FOR_FFT, c.IFS_FFT_BYTES_PER_ATOM


cdef int sweep_hook(const c.ifs_request *request, int only, int convolved, c.ifs_support *result,
                    c.ifs_cost *cost, void *user) noexcept with gil:
    cdef Iteration it = <Iteration>user
    cdef double size = c.ifs_sweep_size(request.model, <const c.ifs_support **>request.arguments)
    cdef const c.ifs_support *own
    cdef Support made
    cdef int i
    if it.noisy is None and (convolved or not it.heavy <= size <= it.engine.max_evaluations):
        return 0
    try:
        arguments = []  # copies, as Python code may hold on to them for longer than C does
        for i in range(request.model.order):
            own = request.arguments[i]
            if i and own == request.arguments[i - 1]:
                arguments.append(arguments[i - 1])
            else:
                arguments.append(
                    it.engine.copy(&own.net, own.atoms.keys, own.atoms.weights, own.atoms.size))
        if request.spent:
            c.ifs_atoms_free(&it.engine.engine.ctx, request.spent)
        net = wrap_net(request.net)
        if it.noisy is None:
            made, found = it.sweep(arguments, net, request.projection)
        else:
            sweep = it.noisy[None] if only < 0 else it.noisy[only]
            made, found = sweep(arguments, net, request.projection, convolved)
        cost.moved, cost.rounding, cost.outside, cost.evaluations = found
        result[0] = made.support
        memset(&made.support.atoms, 0, sizeof(c.ifs_atoms))
    except BaseException as error:
        it.fail(error)
    return 1


cdef int route_hook(double tolerance, void *user) noexcept with gil:
    try:
        return (<Iteration>user).own_route(tolerance)
    except BaseException as error:
        (<Iteration>user).fail(error)
        return 1


cdef int proof_hook(const c.ifs_box *box, void *user) noexcept with gil:
    try:
        return (<Iteration>user).prove_on(box_tuple(box))
    except BaseException as error:
        (<Iteration>user).fail(error)
        return 0


cdef int report(double share, void *user) noexcept with gil:
    cdef Iteration it = <Iteration>user
    try:
        it.progress(share)
    except BaseException as error:
        it.engine.raised = error
        return 1
    return 0


@cython.no_gc_clear
cdef class Iteration:
    cdef c.ifs_iteration iteration
    cdef Engine engine
    cdef NativeModel model
    cdef Contraction contraction
    cdef object progress, noisy, sweep, own_route, prove_on
    cdef double heavy

    def __init__(self, Engine engine not None, progress):
        self.engine = engine
        self.iteration.engine, self.iteration.user = &engine.engine, <void *>self
        if progress is not None:
            self.progress, self.iteration.progress = progress, report
            engine.on_poll = self.poll

    def __dealloc__(self):
        if self.engine is not None:
            c.ifs_atoms_free(&self.engine.engine.ctx, &self.iteration.support.atoms)
            c.ifs_iteration_trim(&self.iteration)

    cdef void fail(self, error) noexcept:
        """The plans act on our own refusals. An executor's errors may be the user's."""
        cdef c.ifs_context *ctx = &self.engine.engine.ctx
        cdef int status = c.IFSFAST_LIMIT if type(error) is LimitError else c.IFSFAST_DOMAIN
        if type(error) in (LimitError, DomainError) and not self.heavy:
            message = str(error).encode()
            c.ifs_fail(ctx, status, "%s", <const char *>message)
        else:
            self.engine.raised = error
            c.ifs_cancel(ctx)

    def use(self, NativeModel model not None, Contraction contraction not None):
        self.model, self.iteration.model = model, &model.model
        self.contraction, self.iteration.contraction = contraction, &contraction.contraction

    def poll(self, double within):
        if c.ifs_iteration_poll(within, &self.iteration):
            self.engine.check()

    def sweep_noise_with(self, sweeps):
        self.noisy, self.iteration.sweep_hook = sweeps, sweep_hook

    def sweep_with(self, sweep, double heavy):
        self.sweep, self.iteration.sweep_hook, self.heavy = sweep, sweep_hook, heavy

    def start(self, Support support not None, double error):
        c.ifs_iteration_start(&self.iteration, &support.support, error)

    def start_after(self, Support support not None, double inherited, cost):
        cdef c.ifs_cost last
        last.moved, last.rounding, last.outside, last.evaluations = cost
        self.start(support, 0)
        c.ifs_recurrence_open_after(&self.iteration.recurrence, self.iteration.contraction,
                                    inherited, &last)

    def set_window(self, double edge, double mass, double mass_error):
        self.iteration.recurrence.edge = edge
        self.iteration.words.mass, self.iteration.words.mass_error = mass, mass_error

    def take_steps(self, Net net not None, steps):
        cdef int64_t count = min(steps, 2**62)
        cdef bint has_noise = self.noisy is not None
        with nogil:
            if has_noise or not c.ifs_check_steps(&self.iteration, &net.net, count):
                c.ifs_take_steps(&self.iteration, &net.net, count)
        self.engine.check(self.model)

    def stops_before_fft(self, double cells, double tolerance):
        cdef c.ifs_forecast need
        memset(&need, 0, sizeof(need))
        need.bytes, need.ends_trial = FFT_BYTES_PER_ATOM * cells, True
        need.uncertainty, need.margin = 1, c.IFS_SWEEP_MARGIN
        return c.ifs_check_forecast(&self.iteration, need, tolerance) != 0

    def step_until_repeated(self, Net net not None):
        cdef int method = c.ifs_method_on(&self.iteration, &net.net)
        with nogil:
            c.ifs_step_until_repeated(&self.iteration, &net.net, method)
        self.engine.check(self.model)

    def solve(self, target, *, window, bint antialias, bint given_domain, Frame frame,
              own_route, prove_on):
        cdef c.ifs_goal goal
        cdef c.ifs_box better, view
        memset(&goal, 0, sizeof(goal))
        if isinstance(target, Net):
            goal.grid = &(<Net>target).net
        else:
            goal.tolerance = target
        goal.antialias, goal.given_domain = antialias, given_domain
        if window is not None:
            view = box_of(window)
            goal.window = &view
        if frame is not None:
            goal.frame = &frame.frame
        self.own_route, self.prove_on = own_route, prove_on
        if own_route:
            goal.own_route = route_hook
        if prove_on:
            goal.prove_on = proof_hook
        with nogil:
            c.ifs_solve(&self.iteration, &goal, &better)
        self.own_route = self.prove_on = None  # they refer to this object
        try:
            self.engine.check(self.model)
        except DomainError as error:
            if not better.dim:
                raise
            hint = f"use domain={format_box(box_tuple(&better))}, or leave the domain out"
            raise DomainError(error.cause, hint) from None

    @property
    def sweeps(self):
        return self.iteration.recurrence.sweeps

    @property
    def is_trial(self):
        return bool(self.iteration.is_trial)

    @property
    def clamped(self):
        return self.iteration.cost.outside > 0

    def bound(self):
        cdef c.ifs_terms terms
        cdef const c.ifs_recurrence *recurrence = &self.iteration.recurrence
        cdef double bound = c.ifs_iteration_bound(&self.iteration, &terms)
        found = {"start": terms.start, "projection": terms.moved, "rounding": terms.rounding}
        rare = {"binning": recurrence.binning, "edge": recurrence.edge}
        return bound, found | {name: value for name, value in rare.items() if value}

    @property
    def mass(self):
        return self.iteration.words.mass, self.iteration.words.mass_error

    def take_support(self):
        cdef Support support = self.engine.adopt(&self.iteration.support)
        memset(&self.iteration.support.atoms, 0, sizeof(c.ifs_atoms))
        return support
