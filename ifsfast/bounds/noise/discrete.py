"""The standard laws of noise, made discrete with a proven error (docs/bounds/noise.md)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ifsfast.base.rounding import Floats, up

# Beyond these lies less than rounding sees. Every discrete law lies within them.
BULK = {"uniform": (0.0, 1.0), "normal": (-9.0, 9.0), "exponential": (0.0, 45.0)}
# At least the total variation of each density.
VARIATION = {"uniform": 2.0, "normal": 0.8, "exponential": 2.0}
_TAIL_SHARE = 1 / 128  # of the step, for the tail; rounding to the cells costs a quarter
_FINEST = 2.0**-60  # no memory holds so many cells, but they can be counted
_COARSEST = 0.5  # the longest step on which a density's value stands for its cell
# Relative, of a weight: the exponent is below 45 and takes few roundings, and so does a product of
# the weights of several variables, or a sum of those that share an atom.
_WEIGHT_ERROR = 1e-12
_SUM_SAFETY = 1 + 2.0**-12  # for sums of up to 2**38 weights
# A cell is light if moving its weight by one step costs at most this share of the highest cost.
_LIGHT = 1 / 9
_FURTHEST_HOME = 31  # in cells, so that the sum of a run's weights rounds little
_FINE_CELLS = 4096  # from which a partition's masses are summed


def tail(law: str, reach: float) -> float:
    """At least E[|z| + 1; |z| > reach], for reach >= 1."""
    if law == "normal":
        return up(1.6 * math.exp(-(reach**2) / 2))
    return up((reach + 2) * math.exp(-reach)) if law == "exponential" else 0.0


def exponential_tail(law: str, rate: float, reach: float) -> float:
    """At least E[exp(rate·|z|); |z| >= reach]. With the reach 0 that is the whole mean."""
    if not rate < (1 if law == "exponential" else BULK["normal"][1]):
        return math.inf
    if law == "uniform":
        return 0.0 if reach >= 1 else up(math.exp(rate))
    if law == "exponential":
        return up(math.exp((rate - 1) * reach) / (1 - rate))
    # The factor shifts the normal law by the rate.
    beyond = math.exp(-((reach - rate) ** 2) / 2) if reach >= rate else min(2, 1 + 0.8 * rate)
    return up(math.exp(rate**2 / 2) * beyond)


def _density(law: str, z: Floats) -> Floats:
    if law == "normal":
        return np.exp(z * z / -2) / math.sqrt(2 * math.pi)
    return np.exp(-z) if law == "exponential" else np.ones(len(z))


def _distortion(law: str, reach: float, step: float) -> float:
    """At least ρ: f(c + t) + f(c − t), over 2f(c), lies in a range [l, (1 + ρ)l] that holds 1."""
    if law == "uniform":
        return 0.0
    exponent = (1 + reach**2 if law == "normal" else 1) * step**2 / 8
    return up(math.expm1(exponent)) + _WEIGHT_ERROR


@dataclass(frozen=True)
class DiscreteLaw:
    """Equal cells of an interval, each with the density at its centre for a weight."""

    law: str
    lo: float
    hi: float
    count: int
    rate: float = 0  # in `error`, lengths at z count exp(rate·|z|) times
    merged: bool = False  # whether light cells share their atoms

    @property
    def step(self) -> float:
        return (self.hi - self.lo) / self.count

    def centres(self) -> Floats:
        return self.lo + (np.arange(self.count) + 0.5) * self.step

    def weights(self) -> Floats:
        return np.ones(self.count) if self.law == "uniform" else _density(self.law, self.centres())

    def _homes(self) -> NDArray[np.int64]:
        """For each cell, the one that gets its weight: the middle of a run of light cells."""
        cells = np.arange(self.count)
        costs = self.weights() * np.exp(self.rate * np.abs(self.centres()))
        # For a given number of atoms, the error is least if a run's length varies as 1/√cost.
        lengths = np.sqrt(_LIGHT * costs.max() / costs)
        # No move is longer than 1/rate, so exp(rate·|z|) changes by at most a factor e along it.
        furthest = _FURTHEST_HOME / max(1, _FURTHEST_HOME * self.rate * self.step)
        halves = lengths.clip(0, furthest).astype(int)
        homes: NDArray[np.int64] = cells - cells % (2 * halves + 1) + halves
        return homes.clip(0, self.count - 1)

    def atoms(self) -> tuple[NDArray[np.uint64], Floats]:
        """The numbers of the cells that have an atom, and its weight."""
        if not self.merged:
            return np.arange(self.count, dtype=np.uint64), self.weights()
        weights = np.bincount(self._homes(), self.weights())
        return np.flatnonzero(weights).astype(np.uint64), weights[weights > 0].astype(float)

    def _merging_error(self) -> float:
        if not self.merged:
            return 0.0
        homes, weights, sizes = self._homes(), self.weights(), np.abs(self.centres())
        stretches = np.exp(self.rate * np.maximum(sizes, sizes[homes]))
        moves = np.abs(homes - np.arange(self.count)) * stretches
        mean = _SUM_SAFETY * self.step * float((weights * moves).sum() / weights.sum())
        return mean / exponential_tail(self.law, self.rate, 0) if self.rate else mean

    def folded(self) -> "DiscreteLaw":
        """The discrete law of |z|. Only the normal law changes: the others are never negative."""
        if self.lo >= 0:
            return self
        return replace(self, lo=0.0, count=math.ceil(self.count / 2))

    def error(self) -> float:
        """At least W1 from the law to the normalised atoms at the exact centres.

        With a rate, it is divided by the bound on the mean of exp(rate·|z|).
        """
        rho, rate = _distortion(self.law, self.hi, self.step), self.rate
        within = min(self.step / 2, (1 + rho) * self.step / 4)
        if rate:
            among = (rho * (1 + rho) + _WEIGHT_ERROR) / rate
            beyond = 2 * exponential_tail(self.law, rate, self.hi) / rate
            return up(
                math.exp(rate * self.step) * (within + among) + beyond + self._merging_error()
            )
        # The weights' mean of |z| is at most the conditioned law's, 1, and half a step, distorted.
        among = rho * (1 + rho) * (1 + self.step / 2)
        return up(within + among + tail(self.law, self.hi) + _WEIGHT_ERROR + self._merging_error())

    def second_order_errors(self) -> tuple[float, float]:
        """At least b and v such that the mean of any g is off by |g′|·b + |g″|·v/2 at most."""
        variance = up((1 + _distortion(self.law, self.hi, self.step)) * self.step**2 / 12)
        bias = tail(self.law, self.hi) + 2 * _WEIGHT_ERROR
        if self.law != "uniform":
            bias += variance * (1 + self.step / 2)  # for each cell's mean, which is off its centre
        if self.law == "normal":
            sizes, weights = np.abs(self.centres()), self.weights()
            weights /= weights.sum()
            # A cell's mass over its density times the step is from 1 − short to 1 + excess.
            short = self.step**2 / 24
            excess = np.expm1(short * sizes**2)
            wrong = (np.maximum(excess, weights @ excess) + short) / (1 - short)
            bias += _SUM_SAFETY * float(weights @ (wrong * sizes))
        return up(bias), variance


def discretise(law: str, step: float, tail_error: float = math.inf, rate: float = 0) -> DiscreteLaw:
    """About `step` long, with the tail cut at no more cost than the step or `tail_error` merits."""
    step = max(step, _FINEST)
    if law == "uniform":
        return DiscreteLaw(law, 0.0, 1.0, max(1, math.ceil(1 / step)), rate)
    step, reach = min(step, _COARSEST), 1.0
    while reach < BULK[law][1] and min(_TAIL_SHARE * step, tail_error) < (
        exponential_tail(law, rate, reach) / rate if rate else tail(law, reach)
    ):
        reach += 1 / 8
    lo = max(BULK[law][0], -reach)
    return DiscreteLaw(law, lo, reach, math.ceil((reach - lo) / step), rate)


def bulk_intervals(law: str, parts: int) -> tuple[Floats, Floats]:
    """The ends of up to `parts` intervals that make up the bulk, and at least their masses."""
    fine = DiscreteLaw(law, *BULK[law], _FINE_CELLS)
    masses = fine.weights() * fine.step * (1 + _distortion(law, fine.hi, fine.step))
    # Halfway between equal masses and equal lengths, so that no part is heavy or long.
    shares = (np.cumsum(masses) - masses + np.arange(_FINE_CELLS) / _FINE_CELLS) / 2
    firsts = np.unique(np.searchsorted(shares, np.arange(parts) / parts).clip(0, _FINE_CELLS - 1))
    ends = fine.lo + np.append(firsts, _FINE_CELLS) * fine.step  # exact: the step is dyadic
    return ends, up(np.add.reduceat(masses, firsts))
