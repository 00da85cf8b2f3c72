"""What one sweep adds to the error (docs/bounds/sweeps.md, "One sweep")."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ifsfast._core import Net
from ifsfast.base.rounding import UNIT, up


class Cost(NamedTuple):
    """The fields of `ifs_cost`."""

    moved: float
    rounding: float
    outside: float
    evaluations: float


def of_parts(costs: Sequence[Cost], net: Net, sets: bool) -> Cost:
    """At least that of a sweep whose parts were added one by one, each by two roundings."""
    combine: Callable[[Sequence[float]], float] = max if sets else math.fsum
    moved, rounding, outside, evaluations = zip(*costs, strict=True)
    adding = 2 * len(costs) * UNIT * net.diameter
    return Cost(
        up(combine(moved)), up(combine(rounding) + adding), combine(outside), sum(evaluations)
    )


def with_rounding_of(cost: Cost, rounding: float) -> Cost:
    """Adds rounding that came before the sweep's own."""
    return cost._replace(rounding=up(cost.rounding + rounding))
