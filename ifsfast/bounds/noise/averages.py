"""Slopes and images of maps with noise, enclosed on cells (docs/bounds/noise.md)."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ifsfast._core import Net
from ifsfast.base.rounding import Floats, up
from ifsfast.bounds.contraction.slopes import Matrix, entries, jacobian
from ifsfast.bounds.noise.discrete import BULK, exponential_tail, tail
from ifsfast.bounds.noise.growth import Growth, growth_of, noise_rates
from ifsfast.bounds.noise.mesh import Mesh, or_infinite
from ifsfast.bounds.probabilities import probability_above
from ifsfast.grid import Box
from ifsfast.model.record import Model
from ifsfast.symbolic.calculus import derivatives
from ifsfast.symbolic.continuity import mark_joins
from ifsfast.symbolic.expression import Expr, in_order
from ifsfast.symbolic.interval import Boxes
from ifsfast.symbolic.search import length_bound, norm_bound

_LEAST_RATE = 1 / 8  # the bound divides by a rate of growth, and any larger one is true too
_JUMPING = ("select", "join", "jump", "steps", "floor", "cosine", "atan2")


class NoisyMaps:
    """The maps that may be chosen, on a box X, which may be all of space."""

    def __init__(self, model: Model, box: Box) -> None:
        self.model, self.box, self.own = model, box, model.order * model.dim
        active = model.active(sets=False)
        self.formulas = [mark_joins(model.maps[j].expressions) for j in active]
        self.probabilities = [probability_above(model, j) for j in active]
        # Per noise variable, at least both the mass beyond its bulk and its mean distance from it.
        self.tails = [tail(drawn.law, BULK[drawn.law][1]) for drawn in model.noise]

    def _mean(self, values: Iterable[Any]) -> Any:
        return up(sum(p * value for p, value in zip(self.probabilities, values, strict=True)))

    def _growth(self, slopes: list[Matrix], boxes: Boxes) -> float:
        """At least the mean of what the slopes gain as the noise goes beyond its bulk."""
        if any(node.op in _JUMPING and node.uses for node in in_order(entries(slopes))):
            return math.inf
        total = 0.0
        for v, excess in enumerate(self.tails, self.own):
            if excess:
                rates = (length_bound(boxes, derivatives(entries([s]), v)) for s in slopes)
                total += excess * float(or_infinite(np.max(self._mean(rates))))
        return total

    def _mean_growth(self, boxes: Boxes, vectors: Iterable[Sequence[Expr]]) -> Growth:
        parts = [growth_of(vector, boxes, noise_rates(self.model)) for vector in vectors]
        rates = or_infinite(np.max([part.rates for part in parts], axis=0))
        return Growth(or_infinite(self._mean(part.factor for part in parts)), rates)

    def _in_the_tails(self, slopes: list[Matrix], boxes: Boxes) -> float:
        """At least the mean of the slopes, where some noise variable is beyond its bulk."""
        factor, rates = self._mean_growth(boxes, (entries([s]) for s in slopes))
        pairs = list(zip((z.law for z in self.model.noise), rates.tolist(), strict=True))
        means = math.prod(exponential_tail(*pair, 0) for pair in pairs)  # each is at least 1
        beyond = sum(exponential_tail(law, rate, BULK[law][1]) for law, rate in pairs)
        return float(or_infinite(up(np.max(factor) * means * beyond)))

    def constant(self, argument: int) -> tuple[float, float]:
        """At least a_i = sup over X^m of E Σ p_j‖D_iφ_j‖: from the noise's bulk, and its tails."""
        block = range(argument * self.model.dim, (argument + 1) * self.model.dim)
        slopes = [jacobian(formulas, block) for formulas in self.formulas]
        bulk, whole = (Mesh(self.model, self.box, entries(slopes), t) for t in (False, True))
        inner, outer = (
            mesh.table(self._mean(norm_bound(mesh.boxes, s) for s in slopes))
            for mesh in (bulk, whole)
        )
        mean, rare = up(float((inner * bulk.masses).sum(axis=1).max())), sum(self.tails)
        if not rare:
            return mean, 0.0
        if outer.max() < math.inf:
            return mean, up(rare * float(outer.max()))
        linear = up(rare * float(inner.max()) + self._growth(slopes, whole.boxes))
        return mean, linear if linear < math.inf else self._in_the_tails(slopes, whole.boxes)

    def noise_slopes(self) -> tuple[list[Floats], Floats, list[float]]:
        """The edges of cells of X^m, and on each at least sup over z of Σ p_j|∂φ_j/∂z_k|.

        The table has a row for each noise variable k. Last come the rates c_k: where one is not 0,
        the row bounds that slope over exp(c_k|z_k|), times the mean of this factor.
        """
        variables = range(self.own, self.own + len(self.tails))
        columns = [[derivatives(formulas, v) for formulas in self.formulas] for v in variables]
        roots = [entry for column in columns for vector in column for entry in vector]
        mesh = Mesh(self.model, self.box, roots, tails=True)
        # A net point is counted in the cell of its float, which may lie just beside its own.
        point_error = 2 * Net(self.box, [1] * self.model.dim).point_error
        least, most = np.array(self.box * self.model.order).T[:, :, None]
        lo, hi = mesh.boxes.lo[: self.own], mesh.boxes.hi[: self.own]
        lo[:], hi[:] = np.maximum(lo - point_error, least), np.minimum(hi + point_error, most)
        rows = (self._mean(length_bound(mesh.boxes, d) for d in column) for column in columns)
        table, rates = np.array([mesh.table(row).max(axis=1) for row in rows]), [0.0] * len(columns)
        for k in np.flatnonzero(np.isinf(table).any(axis=1)).tolist():
            factor, found = self._mean_growth(mesh.boxes, columns[k])
            if np.flatnonzero(found).tolist() == [k]:
                rates[k] = max(float(found[k]), _LEAST_RATE)
                mean = exponential_tail(self.model.noise[k].law, rates[k], 0)
                table[k] = mesh.table(up(factor * mean)).max(axis=1)
                rates[k] = rates[k] if mean < math.inf else 0.0
        return mesh.edges, table, rates
