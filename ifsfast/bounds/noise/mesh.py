"""Cells of space times cells of the noise, on which formulas are enclosed."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ifsfast.base.rounding import Floats
from ifsfast.bounds.noise.discrete import bulk_intervals
from ifsfast.grid import Box
from ifsfast.model.record import Model
from ifsfast.regions.partition import Partition, side_for
from ifsfast.symbolic.expression import Expr, in_order, uses

_NODE_BOXES = 1 << 20  # nodes × boxes in one evaluation: a few hundredths of a second
_MOST_BOXES = 1 << 16


def or_infinite(values: Any) -> Any:
    return np.where(np.isnan(values), np.inf, values)


class Mesh:
    """Cells of X^m times cells of the noise, cut only along the variables that `roots` use.

    The noise's cells cover its bulk or, with `tails`, its whole range.
    """

    def __init__(self, model: Model, box: Box, roots: Sequence[Expr], tails: bool) -> None:
        own, used = model.order * model.dim, uses(roots)
        if not np.isfinite(box).all():
            used = used >> own << own
        affordable = min(_MOST_BOXES, _NODE_BOXES // (len(in_order(roots)) + 1))
        side = min(math.isqrt(_MOST_BOXES), side_for(affordable, used.bit_count()))
        own_cells = side ** (used % (1 << own)).bit_count()
        self.edges = Partition.even(box * model.order, own_cells, used).edges
        axes = list(self.edges)
        self.masses = np.ones(1)  # at least that of each cell of the noise's bulk
        for v, drawn in enumerate(model.noise, own):
            ends, masses = bulk_intervals(drawn.law, side if used >> v & 1 else 1)
            axes.append(np.array([drawn.range[0], *ends[1:-1], drawn.range[1]]) if tails else ends)
            self.masses = np.outer(self.masses, np.minimum(masses, 1)).ravel()
        self.boxes = Partition(axes).boxes()

    def table(self, values: Any) -> Floats:
        """A value per box as a row for each cell of X^m, with inf for NaN."""
        table: Floats = or_infinite(values + np.zeros(len(self.boxes)))
        return table.reshape(-1, len(self.masses))
