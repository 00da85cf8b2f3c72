"""Looks for a point at which a system breaks what the theorems assume of it."""

from functools import partial
from typing import Any

import numpy as np

from ifsfast import _core
from ifsfast.base.rounding import Floats
from ifsfast.bounds._lemma import callback_error, check_stated_map
from ifsfast.errors import DomainError
from ifsfast.model.functions import Function
from ifsfast.model.record import Model
from ifsfast.regions.boxes import ExactBox
from ifsfast.regions.ranges import is_nonnegative
from ifsfast.symbolic.calculus import collected
from ifsfast.symbolic.expression import ZERO
from ifsfast.symbolic.interval import Boxes, magnitude
from ifsfast.symbolic.search import supremum

SUM_TOLERANCE = 1e-3
NONNEGATIVE = "no probability is below -1e-12, and a negative one counts as 0"


def callable_type(model: Model) -> "np.finfo[Any]":
    """The least precise type of float that a map with a stated constant returns."""

    def find() -> "np.finfo[Any]":
        stated = zip(model.maps, model.lipschitz or (), strict=False)
        centres = np.tile(np.mean(model.domain * model.order, axis=1)[:, None], 4)
        types = [m.function.float_type(centres) for m, row in stated if m.function and row]
        return max([np.finfo(np.float64), *types], key=lambda info: float(info.eps))

    return model.cached("callable type", find)


def callable_error(model: Model) -> float:
    """What a callable's value is assumed to be off by, at most."""
    return callback_error(model.domain, callable_type(model))


def check_probabilities(model: Model) -> None:
    """Raises if formulas for probabilities are found negative, or far from summing to 1."""
    parts = model.probabilities.expressions()
    surplus = collected(sum(parts, ZERO) - 1)

    def objective(boxes: Boxes) -> list[Any]:
        deficit = np.max([np.broadcast_to(-boxes.enclose(p)[0], len(boxes)) for p in parts], axis=0)
        return [deficit, magnitude(boxes.enclose(surplus))]

    supremum(
        objective,
        *model.corners(),
        [*parts, surplus],
        lambda seen: np.array([1e-12, SUM_TOLERANCE]),
        effort=0.1,
        visit=model.probabilities.at,
    )


def assumed_of_probabilities(model: Model, box: ExactBox) -> tuple[str, ...]:
    """What is left to assume, if formulas for them are not shown to be non-negative on the box."""
    varying = (p for p in model.probabilities.expressions() if p.uses)
    if all(is_nonnegative(p, model.ranges(box)) for p in varying):
        return ()
    return (NONNEGATIVE,)


def check_images(model: Model, native: _core.NativeModel, sets: bool) -> None:
    """Raises if a sample finds a map to leave the domain by more than rounding."""
    x = model.probe(1024)
    for j in model.active(sets):
        y = model.image(j, x)
        try:
            native.check_images(j, x, y, None)
        except DomainError:  # which a probability of zero there excuses
            native.check_images(j, x, y, None if sets else model.probabilities.at(x)[j])


def _formula_image(model: Model, j: int, *x: Floats) -> Floats:
    return model.image(j, np.array(x))


def check_stated(model: Model) -> None:
    """Raises if a sample contradicts a constant in `lipschitz`."""
    for j, constants in enumerate(model.lipschitz or ()):
        if constants:
            function = model.maps[j].function or Function(
                partial(_formula_image, model, j), model.order * model.dim, model.dim, ""
            )
            check_stated_map(function, j, model.domain, constants, callable_error(model))
