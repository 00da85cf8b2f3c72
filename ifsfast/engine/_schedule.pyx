"""The schedule and the ledger of csrc/, for Python's driver."""

cimport ifsfast._native as c

from ifsfast._core cimport Contraction, Net, wrap_net
from ifsfast.engine._sweep cimport Engine

TUPLES = c.IFS_TUPLES
COARSENED = c.IFS_COARSENED
CONVOLVED = c.IFS_CONVOLVED


cdef class Schedule:
    cdef c.ifs_schedule schedule
    cdef Engine engine

    def __init__(self, Engine engine not None, Contraction contraction not None,
                 double start_error, Net net not None, *, int method, bint sets, steps=None,
                 tolerance=None):
        self.engine = engine
        self.schedule.net, self.schedule.method, self.schedule.sets = net.net, method, sets
        if steps is not None:
            self.schedule.mode, self.schedule.steps = c.IFS_STEPS, min(steps, 2**62)
        elif tolerance is not None:
            self.schedule.mode, self.schedule.tolerance = c.IFS_TO_TOLERANCE, tolerance
        else:
            self.schedule.mode = c.IFS_TO_GRID
        c.ifs_schedule_open(&self.schedule, &engine.engine, &contraction.contraction, start_error)
        engine.check()

    def next(self):
        if c.ifs_schedule_next(&self.schedule, &self.engine.engine):
            return wrap_net(&self.schedule.next)
        self.engine.check()

    def record(self, cost, size_t atoms):
        cdef c.ifs_cost own
        own.moved, own.rounding, own.outside, own.evaluations = cost
        c.ifs_schedule_record(&self.schedule, &own, atoms)

    def progress(self, double within):
        return c.ifs_schedule_progress(&self.schedule, within)

    @property
    def sweeps(self):
        return self.schedule.ledger.sweeps

    def bound(self, Net net not None):
        cdef c.ifs_terms terms = c.ifs_ledger_terms(&self.schedule.ledger, &net.net)
        return c.ifs_terms_total(terms), terms.start, terms.moved, terms.rounding
