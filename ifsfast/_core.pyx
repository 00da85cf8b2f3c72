"""The nouns of csrc/ as Python objects: nets, lowered systems and contraction constants."""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int32_t, int64_t, uint64_t

cimport ifsfast._native as c
from ifsfast.base._callback cimport Callback

import numpy as np

from ifsfast.errors import DomainError, InvalidSystemError, LimitError, UnprovenError

VERSION = c.IFSFAST_VERSION.decode()
MAX_DIM = c.IFS_MAX_DIM
MAX_ORDER = c.IFS_MAX_ORDER
MAX_MAPS = c.IFSFAST_MAX_MAPS
UNIT, UP, TINY = c.IFS_UNIT, c.IFS_UP, c.IFS_TINY
CALLBACK_ULPS = c.IFS_CALLBACK_ULPS
OPCODES = {name: code for code, name in enumerate(c.IFS_OPERATION_NAMES.decode().split())}

_ERRORS = {
    c.IFSFAST_UNPROVEN: UnprovenError,
    c.IFSFAST_LIMIT: LimitError,
    c.IFSFAST_MEMORY: LimitError,
    c.IFSFAST_DOMAIN: DomainError,
}


cdef int raise_failure(c.ifs_context *ctx) except -1:
    """Raises the context's failure, if it has one, and clears it."""
    cdef int status = c.ifs_status(ctx)
    if status:
        c.ifs_clear_failure(ctx)
        # The C library has one text for both, and no user's text that could hold the separator.
        cause, _, hint = ctx.message.decode(errors="replace").partition("; ")
        raise _ERRORS.get(status, InvalidSystemError)(cause, hint)
    return 0


cdef class Context:
    def __cinit__(self):
        c.ifs_context_open(&self.ctx, 1, 0)

    def __dealloc__(self):
        c.ifs_context_close(&self.ctx)


cdef class Arithmetic:
    cdef c.ifs_arithmetic callers

    def __enter__(self):
        c.ifs_arithmetic_enter(&self.callers)

    def __exit__(self, failure, *details):
        cdef Context context
        try:
            if failure is None and not c.ifs_arithmetic_is_sound():
                context = Context()
                c.ifs_require_arithmetic(&context.ctx)
                raise_failure(&context.ctx)
        finally:
            c.ifs_arithmetic_leave(&self.callers)


cdef c.ifs_box box_of(object domain) except *:
    cdef c.ifs_box box
    box.dim = len(domain)
    if not 0 < box.dim <= c.IFS_MAX_DIM:
        raise LimitError(f"the dimension is {box.dim}; it must be from 1 to {MAX_DIM}")
    for k in range(box.dim):
        box.lo[k], box.hi[k] = domain[k]
    return box


cdef tuple box_tuple(const c.ifs_box *box):
    return tuple([(box.lo[k], box.hi[k]) for k in range(box.dim)])


def check_domain(domain, name="the domain"):
    cdef Context context = Context()
    cdef c.ifs_box box = box_of(domain)
    c.ifs_box_check(&context.ctx, &box, name.encode())
    raise_failure(&context.ctx)


def memory_limit():
    cdef Context context = Context()
    return c.ifs_memory_limit(&context.ctx)


def cpu_paths():
    names = (b"avx512", b"avx2", b"neon", b"portable")
    return [name.decode() for name in names if c.ifs_kernels_named(name) != NULL]


def run_program(str path, const int32_t[:, ::1] code, double[:, ::1] registers):
    cdef const c.ifs_kernels *kernels = c.ifs_kernels_named(path.encode())
    cdef size_t n = registers.shape[1]
    if kernels == NULL:
        raise ValueError(f"this CPU has no path {path}")
    kernels.run(<const c.ifs_instruction *>&code[0, 0], code.shape[0], &registers[0, 0], n, n)


def norms(const double[:, :, ::1] matrices):
    cdef Py_ssize_t rows = matrices.shape[1], columns = matrices.shape[2], i
    if max(rows, columns) > c.IFS_MAX_DIM:
        raise ValueError("the matrices are too large")
    result = np.empty(matrices.shape[0])
    cdef double[::1] out = result
    for i in range(matrices.shape[0]):
        out[i] = c.ifs_norm(&matrices[i, 0, 0], rows, columns, columns)
    return result


def normalise(double[:, ::1] p, const double[:, ::1] x=None):
    cdef Context context = Context()
    cdef c.ifs_model model
    cdef Py_ssize_t n = p.shape[1], i
    model.maps, model.order, model.dim = p.shape[0], 1, 0 if x is None else x.shape[0]
    cdef const double *point = NULL
    for i in range(n):
        if x is not None:
            point = &x[0, i]
        if c.ifs_normalise(&context.ctx, &model, &p[0, i], n, point, n):
            raise_failure(&context.ctx)


def check_chain_size(int maps, int order):
    cdef Context context = Context()
    c.ifs_check_chain_size(&context.ctx, maps, order)
    raise_failure(&context.ctx)


def check_transitions(const double[:, ::1] matrix):
    cdef Context context = Context()
    cdef bytearray recurrent = bytearray(matrix.shape[0])
    c.ifs_check_transitions(&context.ctx, matrix.shape[0], &matrix[0, 0], recurrent)
    raise_failure(&context.ctx)
    return bytes(recurrent)


def check_state(bytes recurrent, int state):
    cdef Context context = Context()
    cdef const char *flags = NULL
    if recurrent is not None:
        flags = recurrent
    c.ifs_check_state(&context.ctx, len(recurrent or b""), flags, state)
    raise_failure(&context.ctx)


cdef class Net:
    def __init__(self, domain, shape, bint endpoints=False):
        cdef Context context = Context()
        cdef c.ifs_box box = box_of(domain)
        cdef int64_t counts[c.IFS_MAX_DIM]
        for k in range(box.dim):
            counts[k] = max(-2**62, min(shape[k], 2**62))
        with Arithmetic():  # a net may be unpickled anywhere
            c.ifs_net_init(&context.ctx, &self.net, &box, counts, endpoints)
        raise_failure(&context.ctx)

    def __reduce__(self):
        return Net, (self.domain, self.shape, self.endpoints)

    @property
    def domain(self):
        return box_tuple(&self.net.box)

    @property
    def shape(self):
        return tuple([self.net.shape[k] for k in range(self.net.box.dim)])

    @property
    def steps(self):
        return tuple([self.net.step[k] for k in range(self.net.box.dim)])

    @property
    def endpoints(self):
        return self.net.first == 0

    @property
    def diameter(self):
        return c.ifs_box_diameter(&self.net.box)

    @property
    def point_error(self):
        return c.ifs_box_point_error(&self.net.box)

    def nearest(self, point=None):
        cdef double x[c.IFS_MAX_DIM]
        if point is None:
            return c.ifs_net_nearest(&self.net, NULL)
        for k in range(self.net.box.dim):
            x[k] = point[k]
        return c.ifs_net_nearest(&self.net, x)

    def keys(self, const int64_t[:, :] cells):
        result = np.zeros(cells.shape[0], np.uint64)
        cdef uint64_t[::1] out = result
        for i in range(cells.shape[0]):
            for k in range(self.net.box.dim):
                out[i] |= <uint64_t>cells[i, k] << self.net.shift[k]
        return result

    def cells(self, const uint64_t[::1] keys):
        result = np.empty((keys.shape[0], self.net.box.dim), np.int64)
        cdef int64_t[:, ::1] out = result
        with nogil:
            for i in range(keys.shape[0]):
                for k in range(self.net.box.dim):
                    out[i, k] = c.ifs_net_index(&self.net, keys[i], k)
        return result

    def points(self, const uint64_t[::1] keys):
        result = np.empty((keys.shape[0], self.net.box.dim))
        cdef double[:, ::1] out = result
        with Arithmetic(), nogil:
            for i in range(keys.shape[0]):
                for k in range(self.net.box.dim):
                    out[i, k] = c.ifs_net_coordinate(
                        &self.net, <double>c.ifs_net_index(&self.net, keys[i], k), k)
        return result


cdef Net wrap_net(const c.ifs_net *net):
    cdef Net wrapped = Net.__new__(Net)
    wrapped.net = net[0]
    return wrapped


cdef class NativeModel:
    def __init__(self, lowered):
        cdef const double[:, :, ::1] coefficients = lowered.coefficients, radii = lowered.radii
        cdef const double[::1] probabilities = lowered.probabilities, constants
        cdef const double[:, ::1] by_state = lowered.state_probabilities
        cdef const int32_t[::1] preceding = lowered.preceding
        cdef const int32_t[:, ::1] code
        cdef c.ifs_model *model = &self.model
        self.owned, self.raised = [lowered], []
        model.maps, model.dim = coefficients.shape[0], coefficients.shape[1]
        model.order = (coefficients.shape[2] - 1) // model.dim
        model.coefficients, model.probabilities = &coefficients[0, 0, 0], &probabilities[0]
        if radii is not None:
            model.radii = &radii[0, 0, 0]
        if by_state is not None:
            model.states, model.state_probabilities = by_state.shape[0], &by_state[0, 0]
            model.preceding = &preceding[0]
        model.map_error, model.probability_error = lowered.map_error, lowered.probability_error
        model.relative_error, model.overhang = lowered.relative_error, lowered.overhang
        model.confined, model.sets = lowered.confined, lowered.sets
        if lowered.domain:
            model.domain = box_of(lowered.domain)
        program = lowered.program
        if program is None:
            return
        code, constants = program.code, program.constants
        model.program.length, model.program.constant_count = code.shape[0], constants.shape[0]
        if code.shape[0]:
            model.program.code = <const c.ifs_instruction *>&code[0, 0]
        if constants.shape[0]:
            model.program.constants = &constants[0]
        model.program.outer, model.program.mixed = program.outer, program.mixed
        model.program.registers = program.registers
        self.evaluators = <c.ifs_evaluator *>PyMem_Calloc(2 * model.maps, sizeof(c.ifs_evaluator))
        if not self.evaluators:
            raise MemoryError
        for j in range(model.maps):
            if self.describe(&self.evaluators[j], lowered.map_evaluators[j]):
                model.map_evaluators = self.evaluators
            if self.describe(&self.evaluators[model.maps + j], lowered.probability_evaluators[j]):
                model.probability_evaluators = self.evaluators + model.maps

    def __dealloc__(self):
        PyMem_Free(self.evaluators)

    cdef int describe(self, c.ifs_evaluator *evaluator, object part) except -1:
        """Fills in an evaluator, and returns its kind."""
        cdef Callback callback
        if isinstance(part, tuple):
            evaluator.kind = c.IFS_FROM_PROGRAM
            for k in range(len(part)):
                evaluator.registers[k] = part[k]
        elif part is not None:
            callback = Callback(part, self.model.order * self.model.dim, self.raised)
            self.owned.append(callback)
            callback.describe(evaluator)
            self.model.serial |= callback.address == NULL
        return evaluator.kind

    cdef int check(self, c.ifs_context *ctx) except -1:
        """Raises what a callable raised, or else the context's failure."""
        if self.raised:
            c.ifs_clear_failure(ctx)
            raise self.raised.pop()
        return raise_failure(ctx)

    @property
    def domain_slack(self):
        return c.ifs_domain_slack(&self.model)

    def check_images(self, int j, const double[:, :] x, const double[:, ::1] y,
                     const double[::1] probabilities):
        cdef Context context = Context()
        cdef const double *p = NULL
        cdef const double[::1] point
        cdef size_t n = y.shape[1], at
        if probabilities is not None:
            p = &probabilities[0]
        for k in range(self.model.dim):
            at = c.ifs_first_stray(&self.model, k, self.domain_slack, &y[k, 0], p, n)
            if at < n:
                point = np.array(x[:, at])
                c.ifs_reject_image(&context.ctx, &self.model, j, y[k, at], &point[0], 1)
                raise_failure(&context.ctx)

    def find_frame(self):
        cdef Context context = Context()
        cdef Frame found = Frame.__new__(Frame)
        with nogil:
            c.ifs_find_frame(&context.ctx, &self.model, &found.frame)
        raise_failure(&context.ctx)
        return found

    def affine_norms(self):
        return [[c.ifs_affine_norm(&self.model, j, i) for i in range(self.model.order)]
                for j in range(self.model.maps)]

    def affine_error(self, int j, const double[::1] x):
        return c.ifs_affine_error(&self.model, j, &x[0])

    def affine_contraction(self):
        cdef Contraction result = Contraction.__new__(Contraction)
        cdef Context context = Context()
        with nogil:
            c.ifs_contraction_affine(&context.ctx, &self.model, &result.contraction)
        raise_failure(&context.ctx)
        return result

    def switching_contraction(self, const double[::1] slopes):
        cdef Contraction result = Contraction.__new__(Contraction)
        with nogil:
            c.ifs_contraction_of_slopes(&self.model, &slopes[0], &result.contraction)
        return result

    def start_error(self, Contraction contraction, Net net, uint64_t key):
        return c.ifs_start_error(&self.model, &contraction.contraction, &net.net, key)


cdef class Frame:
    @property
    def box(self):
        return box_tuple(&self.frame.box)

    @property
    def bounded(self):
        return bool(self.frame.bounded)


cdef class Contraction:
    def __init__(self, arguments, after):
        self.contraction.order = len(arguments)
        for i in range(len(arguments)):
            self.contraction.argument[i] = arguments[i]
        for k in range(len(after)):
            self.contraction.after[k + 1] = after[k]
        c.ifs_contraction_close(&self.contraction, len(after))

    @property
    def arguments(self):
        return tuple([self.contraction.argument[i] for i in range(self.contraction.order)])

    @property
    def after(self):
        return tuple([self.contraction.after[k + 1] for k in range(max(1, self.period))])

    @property
    def period(self):
        return self.contraction.period

    @property
    def gain(self):
        return self.contraction.gain

    @property
    def rate(self):
        return self.contraction.rate
