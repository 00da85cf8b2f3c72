"""How far the floats for constant probabilities are from the exact, normalised ones."""

import math
from dataclasses import replace

import numpy as np

from ifsfast.base.rounding import TINY, UNIT, up
from ifsfast.model.lowered import Lowered
from ifsfast.model.noisy import lifted
from ifsfast.model.record import Model

_PRECISE = 1e-3  # a relative error below this has a negligible square


def _summed_error(model: Model) -> float:
    radii = model.probabilities.radii
    return model.cached(
        "probability error", lambda: up(4.1 * math.fsum(radii) + (len(radii) + 4) * UNIT)
    )


def probability_above(model: Model, j: int) -> float:
    """At least the constant probability of map j."""
    return float(model.probabilities.values[j] + _summed_error(model))


def _with_errors(model: Model, lowered: Lowered) -> Lowered:
    """Adds their summed error and, unless that is unknown, the largest as a share of its value."""
    p, count = model.probabilities, len(model.maps)
    if model.switches:  # each entry of a state's law is rounded once
        return replace(lowered, probability_error=up(UNIT + count * TINY), relative_error=2 * UNIT)
    with np.errstate(all="ignore"):
        worst = float(np.max(p.radii / np.abs(p.given), initial=0, where=p.radii > 0))
    relative = up(2.1 * worst + (count + 4) * UNIT) if worst < _PRECISE else 0.0
    return replace(lowered, probability_error=_summed_error(model), relative_error=relative)


def arrays_of(model: Model) -> Lowered:
    """`Model.arrays`, for a proof. Any noise is in further arguments."""
    return _with_errors(model, lifted(model).arrays())


def lowered_of(model: Model, sets: bool = False) -> Lowered:
    """`Model.lowered`, for a proof. Any noise is in further arguments."""
    return _with_errors(model, lifted(model).lowered(sets))
