"""What an error in the noise costs a sweep (docs/bounds/noise.md)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ifsfast._core import Net
from ifsfast.base.rounding import Floats, up
from ifsfast.bounds.cost import Cost
from ifsfast.bounds.noise.averages import NoisyMaps
from ifsfast.bounds.noise.discrete import BULK, DiscreteLaw, exponential_tail, tail
from ifsfast.grid import Box
from ifsfast.model.noisy import swept_parts
from ifsfast.model.record import Model

_SUM_SAFETY = 1 + 2.0**-12  # for two sums of up to 2**38 weights in each of 8 arguments


@dataclass(frozen=True)
class NoiseSlopes:
    model: Model
    edges: list[Floats]  # of cells of X^m, for each variable
    table: Floats  # at least the maps' mean slope, with a row per noise variable, on each cell
    rates: list[float]  # at which it grows with each; see `NoisyMaps.noise_slopes`

    def _shares(self, i: int, net: Net, keys: NDArray[np.uint64], weights: Floats) -> Floats:
        """The mass of argument i in each cell of X, going by the floats of its points."""
        axes = self.edges[i * self.model.dim : (i + 1) * self.model.dim]
        counts = [len(edges) - 1 for edges in axes]
        if math.prod(counts) == 1:
            return np.ones(1)
        columns = zip(axes, net.points(keys).T, strict=True)
        places = [np.searchsorted(edges[1:-1], x) for edges, x in columns]
        masses = np.bincount(np.ravel_multi_index(places, counts), weights, math.prod(counts))
        return np.asarray(masses / masses.sum())

    def mean(self, arguments: Sequence[tuple[Net, NDArray[np.uint64], Floats]]) -> Floats:
        """At least each slope's mean over the tuples of these nets, keys and weights."""
        shares = [self._shares(i, *argument) for i, argument in enumerate(arguments)]
        joint = reduce(np.multiply.outer, shares).ravel()
        used = joint > 0
        means: Floats = (self.table[:, used] * joint[used]).sum(axis=1)
        return up(_SUM_SAFETY * means)

    def with_discrete_laws(self, cost: Cost, slopes: Floats, laws: Sequence[DiscreteLaw]) -> Cost:
        """At least a sweep's cost against the true noise, from its cost and its mean slopes."""
        errors = [law.error() for law in laws]
        return cost._replace(moved=up(cost.moved + float(np.sum(slopes * errors))))

    def beyond_bulk(self) -> float:
        """At least the mean distance by which the noise's tails take images beyond its bulk's."""
        total = 0.0
        for z, slope, rate in zip(
            self.model.noise, self.table.max(axis=1).tolist(), self.rates, strict=True
        ):
            reach = BULK[z.law][1]
            total += slope * (
                exponential_tail(z.law, rate, reach) / rate if rate else tail(z.law, reach)
            )
        return up(total)


def slopes_of(model: Model, box: Box) -> dict[int | None, NoiseSlopes]:
    """Those of each of the `swept_parts`, for grids in the box."""
    with np.errstate(all="ignore"):
        parts = swept_parts(model).items()
        return {j: NoiseSlopes(part, *NoisyMaps(part, box).noise_slopes()) for j, part in parts}
