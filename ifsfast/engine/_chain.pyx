"""A chain of sweeps and the plans that drive it, from csrc/."""

cimport cython
cimport ifsfast._native as c
from libc.stdint cimport int64_t
from libc.string cimport memset

from ifsfast._core cimport Contraction, Frame, NativeModel, Net, box_of, box_tuple, wrap_net
from ifsfast.engine._sweep cimport Engine, Support

from ifsfast.errors import DomainError
from ifsfast.grid import format_box


cdef int delegate(const c.ifs_request *request, int convolved, c.ifs_support *result,
                  c.ifs_cost *cost, void *user) noexcept with gil:
    cdef Chain chain = <Chain>user
    cdef double size = c.ifs_sweep_size(request.model, <const c.ifs_support **>request.arguments)
    cdef const c.ifs_support *own
    cdef Support made
    cdef int i
    sweep = chain.convolve if convolved else chain.spread
    if sweep is None or chain.heavy and not chain.heavy <= size <= chain.engine.max_evaluations:
        return 0
    try:
        arguments = []  # copies, as Python code may hold on to them for longer than the chain does
        for i in range(request.model.order):
            own = request.arguments[i]
            if i and own == request.arguments[i - 1]:
                arguments.append(arguments[i - 1])
            else:
                arguments.append(
                    chain.engine.copy(&own.net, own.atoms.keys, own.atoms.weights, own.atoms.size))
        c.ifs_atoms_free(&chain.engine.engine.ctx, request.spent)
        made, price = sweep(arguments, wrap_net(request.net), request.projection)
        cost.moved, cost.rounding, cost.outside, cost.evaluations = price
        result[0] = made.support
        memset(&made.support.atoms, 0, sizeof(c.ifs_atoms))
    except BaseException as error:
        chain.engine.raised = error
        c.ifs_cancel(&chain.engine.engine.ctx)
    return 1


cdef int report(double share, void *user) noexcept with gil:
    cdef Chain chain = <Chain>user
    try:
        chain.progress(share)
    except BaseException as error:
        chain.engine.raised = error
        return 1
    return 0


@cython.no_gc_clear
cdef class Chain:
    cdef c.ifs_chain chain
    cdef Engine engine
    cdef NativeModel model
    cdef Contraction contraction
    cdef object progress, convolve, spread
    cdef double heavy

    def __init__(self, Engine engine not None, NativeModel model not None,
                 Contraction contraction not None, progress):
        self.engine, self.model, self.contraction = engine, model, contraction
        self.chain.engine, self.chain.model = &engine.engine, &model.model
        self.chain.contraction, self.chain.user = &contraction.contraction, <void *>self
        if progress is not None:
            self.progress, self.chain.progress = progress, report
            engine.on_poll = self.poll

    def __dealloc__(self):
        if self.engine is not None:
            c.ifs_atoms_free(&self.engine.engine.ctx, &self.chain.support.atoms)
            c.ifs_chain_trim(&self.chain)

    def poll(self, double within):
        if c.ifs_chain_poll(within, &self.chain):
            self.engine.check()

    def convolve_with(self, sweep):
        self.convolve, self.chain.delegate = sweep, delegate

    def spread_with(self, sweep, double heavy):
        self.spread, self.chain.delegate, self.heavy = sweep, delegate, heavy

    def start(self, Support support not None, double error):
        c.ifs_chain_start(&self.chain, &support.support, error)

    def take_steps(self, Net net not None, steps):
        cdef int64_t count = min(steps, 2**62)
        with nogil:
            c.ifs_take_steps(&self.chain, &net.net, count)
        self.engine.check(self.model)

    def takes_tuples(self, Net net not None):
        return c.ifs_method_on(&self.chain, &net.net) == c.IFS_TUPLES

    def step_until_still(self, Net net not None):
        with nogil:
            c.ifs_step_until_still(&self.chain, &net.net, c.ifs_method_on(&self.chain, &net.net))
        self.engine.check(self.model)

    def solve(self, target, *, window, bint antialias, bint given_domain, Frame frame):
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
        with nogil:
            c.ifs_solve(&self.chain, &goal, &better)
        try:
            self.engine.check(self.model)
        except DomainError as error:
            if not better.dim:
                raise
            mend = f"use domain={format_box(box_tuple(&better))}, or leave the domain out"
            raise DomainError(f"{error}; {mend}") from None

    @property
    def sweeps(self):
        return self.chain.ledger.sweeps

    @property
    def clamped(self):
        return self.chain.cost.outside > 0

    def bound(self):
        cdef c.ifs_terms terms
        cdef double bound = c.ifs_chain_bound(&self.chain, &terms)
        found = {"start": terms.start, "projection": terms.moved, "rounding": terms.rounding}
        rare = {"binning": self.chain.binning, "edge": self.chain.words.edge}
        return bound, found | {name: value for name, value in rare.items() if value}

    @property
    def mass(self):
        return self.chain.words.mass, self.chain.words.mass_error

    def take_support(self):
        cdef Support support = self.engine.adopt(&self.chain.support)
        memset(&self.chain.support.atoms, 0, sizeof(c.ifs_atoms))
        return support
