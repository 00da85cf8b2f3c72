"""The route to a tolerance where additive noise smooths: coarse sweeps, and then one fine sweep.

This only plans. The errors of the coarse sweeps are bounded in bounds/noise/smoothing.py.
"""

import math

import numpy as np

from ifsfast._core import Net
from ifsfast.bounds.noise.discrete import discretise
from ifsfast.bounds.noise.smoothing import Errors, Smoothing, smoothing_of
from ifsfast.engine._iteration import FFT_BYTES_PER_ATOM
from ifsfast.engine._sweep import NEAREST, SPLIT, Support
from ifsfast.engine.job import Job
from ifsfast.engine.noise import NoisySweeper
from ifsfast.errors import DomainError
from ifsfast.grid import Box

# Shares of the tolerance: for the start, the noise's cells, its tails and the splitting. The last
# sweep gets what these leave.
_START_SHARE, _CELLS_SHARE, _TAILS_SHARE = 0.02, 0.05, 0.01
# On the line, and above it, where the coarse sweeps are not so much cheaper than the last.
_SPLIT_SHARES = 0.12, 0.45
_CUT_SHARE = 0.25  # if clamping takes more, the box is too small
_BIAS_PER_SQUARE = 0.2  # of a discrete law's step, about
_DISPLACEMENTS = 0.26, 0.29  # of a term, in cell diagonals, about: on the line, and above it
_AIM = 0.97  # of what is left for the last sweep
_TRIES = 3  # of the last sweep
_SLOWEST, _FASTEST = 0.999, 0.02  # contraction; the first keeps the sweeps few
_FEWEST_CELLS = 8  # on the longest side
_WORTHWHILE_CELLS = 2000  # in the last net; with fewer, plain sweeps are as quick


def _net(box: Box, step: float) -> Net:
    step = min(step, float(np.diff(box).max()) / _FEWEST_CELLS)
    return Net(box, [math.ceil((hi - lo) / step) for lo, hi in box])


class _Route:
    def __init__(self, job: Job, sweeper: NoisySweeper, constants: Smoothing, tol: float) -> None:
        self.job, self.sweeper, self.constants, self.tol = job, sweeper, constants, tol
        self.box, self.model = job.proof.lowered.domain, sweeper.model
        self.rate = max(_FASTEST, constants.alpha, constants.square)
        # Errors go as the step's square, so this growth about doubles the gain.
        self.growth = self.rate**-0.25
        gain = 1 / (1 - self.rate * self.growth**2)
        per_square = gain * constants.curvature * (constants.terms + 1) * self.model.dim / 8
        step = math.sqrt(_SPLIT_SHARES[self.model.dim > 1] * tol / per_square)
        self.step = min(step, float(np.diff(self.box).max()))
        self.per_bias = gain * float(constants.slopes.sum())
        self.per_step = _DISPLACEMENTS[self.model.dim > 1] * math.sqrt(self.model.dim)
        self.per_step *= constants.terms
        self.per_step += len(self.model.noise) * sweeper.convolved_spacing / 4
        self.sweeps = 0

    def is_worthwhile(self) -> bool:
        last = self.tol / self.per_step
        if not (step := min(last, self.step)):  # it underflows at a tolerance far out of reach
            return False
        cells = math.prod(max(1, (hi - lo) / step) for lo, hi in self.box)
        fits = self.job.engine.fits(FFT_BYTES_PER_ATOM * cells)
        plain_step = last * (1 - self.rate)  # about, for the last of plain sweeps
        return fits and cells > _WORTHWHILE_CELLS and self.step > 2 * plain_step

    def _settle(self) -> tuple[Support, float]:
        """A coarse measure, and at least the error that an exact sweep of it would have."""
        support, start = self.job.point(_net(self.box, self.step))
        errors, constants = Errors(start, 0.0), self.constants
        finest = math.sqrt(_CELLS_SHARE * self.tol / (_BIAS_PER_SQUARE * self.per_bias))
        tail = _TAILS_SHARE * self.tol / self.per_bias
        self.sweeps = max(1, math.ceil(math.log(_START_SHARE * self.tol / start, self.rate)))
        for left in reversed(range(self.sweeps)):
            coarser = self.growth**left
            net = _net(self.box, self.step * coarser)
            laws = [
                discretise(
                    variable.law, min(self.step / slope, finest) * coarser, tail * coarser**2
                )
                for variable, slope in zip(self.model.noise, constants.slopes.tolist(), strict=True)
            ]
            arguments = [*[support] * self.model.order, *self.sweeper.packed(laws)]
            support, cost = self.job.engine.convolve(
                self.job.native, arguments, net, SPLIT, smoothing=True
            )
            errors = constants.after_sweep(errors, net.steps, laws, cost)
        if (cut := cost.moved / (1 - self.rate)) > _CUT_SHARE * self.tol:
            raise DomainError(
                f"the domain cuts off too much for tol={self.tol:g}: that alone costs about "
                f"{cut:.2g}"
            )
        return support, constants.after_exact_sweep(errors)

    def run(self) -> bool:
        coarse, inherited = self._settle()
        left, per_step = self.tol - inherited, self.per_step
        for _ in range(_TRIES if left > _CUT_SHARE * self.tol else 0):
            step = _AIM * left / per_step
            arguments, net = [coarse] * self.model.order, _net(self.box, step)
            if self.job.iteration.stops_before_fft(math.prod(net.shape), self.tol):
                return True
            fine, cost = self.sweeper.sweep(arguments, net, NEAREST, convolved=True)
            self.job.iteration.start_after(fine, inherited, cost)
            if (bound := self.job.iteration.bound()[0]) <= self.tol:
                self.job.earlier_sweeps = self.sweeps
                return True
            per_step = (bound - inherited) / step
        return False


def by_smoothing(job: Job, tol: float) -> bool:
    """An own route of `ifs_goal`. False if it does not apply, or plain sweeps are as good."""
    job.earlier_sweeps = 0
    constants = smoothing_of(sweeper.model) if (sweeper := job.sweepers.get(None)) else None
    if not (sweeper and constants) or max(constants.alpha, constants.square) > _SLOWEST:
        return False
    route = _Route(job, sweeper, constants, tol)
    return route.is_worthwhile() and route.run()
