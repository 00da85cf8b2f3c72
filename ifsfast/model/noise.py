"""The `noise` argument of a system: its variables, their laws, and the maps that use them.

A variable is location + scale·z, where z has a standard law. Formulas are rewritten in z, so the
parameters stay exact and later stages meet only three laws.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ifsfast._core import MAX_ORDER
from ifsfast.base.rounding import Floats
from ifsfast.errors import InvalidSystemError, LimitError, quoted
from ifsfast.model.maps import Map
from ifsfast.model.variables import Names, given_names
from ifsfast.symbolic.expression import ZERO, Expr, substitute, variable
from ifsfast.symbolic.interval import constant_values
from ifsfast.symbolic.parse import parse

_FORMS = {
    "uniform": "uniform(lo, hi)",
    "normal": "normal(mean, standard deviation)",
    "exponential": "exponential(mean)",
}
MEANS = {"uniform": 0.5, "normal": 0.0, "exponential": 1.0}  # of the standard laws
_RANGES = {"uniform": (0.0, 1.0), "normal": (-math.inf, math.inf), "exponential": (0.0, math.inf)}


@dataclass(frozen=True)
class Noise:
    """One variable."""

    name: str
    definition: str  # as written
    law: str  # of z: uniform on [0, 1], standard normal, or exponential with mean 1
    location: Expr
    scale: Expr

    @property
    def range(self) -> tuple[float, float]:
        """That of z."""
        return _RANGES[self.law]

    def draw(self, generator: np.random.Generator, n: int) -> Floats:
        """Values of z."""
        if self.law == "uniform":
            return generator.random(n)
        return generator.standard_normal(n) if self.law == "normal" else generator.exponential(1, n)


def _read_law(name: str, text: Any) -> Noise:
    label = f"the noise variable {name}"
    call = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text, re.S) if isinstance(text, str) else None
    if not call or call[1] not in _FORMS:
        forms = ", ".join(_FORMS.values())
        raise InvalidSystemError(f"{label} is {quoted(text)}", f"give as text one of {forms}")
    law, form = call[1], _FORMS[call[1]]
    inside = call[2].strip().replace(",", ", ")  # the count tells a decimal comma
    given = [value.real for value, _ in parse(inside, {}, label)] if inside else []
    if len(given) != form.count(",") + 1:
        raise InvalidSystemError(f"{label} is {quoted(text)}", f"give {form}")
    location, scale = (ZERO, *given)[-2:]
    if law == "uniform":
        scale -= location
    values, radii = constant_values([location, scale])
    if not (np.isfinite([values, radii]).all() and values[1] > radii[1]):
        need = "lo < hi" if law == "uniform" else "its last number positive"
        raise InvalidSystemError(
            f"{label} is {quoted(text)}", f"give {form}, finite and with {need}"
        )
    return Noise(name, text, law, location, scale)


def read_noise(given: Any, names: Names) -> tuple[Noise, ...]:
    """Checked, beside a system's own variables."""
    if given is None:
        return ()
    if not isinstance(given, Mapping):
        raise InvalidSystemError(
            f"noise is {quoted(given)}", 'give a law for each name, as in {"u": "uniform(0, 1)"}'
        )
    for name in given:
        if not isinstance(name, str) or not name.isidentifier():
            raise InvalidSystemError(
                f"the noise variable {quoted(name)} is not a name", "rename it"
            )
        given_names(name)
        if any(name in argument for argument in names):
            raise InvalidSystemError(
                f"the noise variable {name} is also a variable of the system", "rename it"
            )
    most = (MAX_ORDER - len(names)) * len(names[0])
    if len(given) > most:
        raise LimitError(
            f"{len(given)} noise variables are past the limit of {most} for this dimension and "
            "order",
            "use fewer",
        )
    return tuple(_read_law(name, text) for name, text in given.items())


def standardised(maps: Sequence[Map], noise: Sequence[Noise], first: int) -> tuple[Map, ...]:
    """The maps in terms of each z. The noise variables are numbered from `first`."""
    formulas = [formula for item in maps for formula in item.formulas or ()]
    values = {}
    for v, drawn in enumerate(noise, first):
        if not any(formula.uses >> v & 1 for formula in formulas):
            raise InvalidSystemError(
                f"no map uses the noise variable {drawn.name}", "use it, or leave it out"
            )
        values[variable(v)] = drawn.location + drawn.scale * variable(v)
    return tuple(
        replace(item, formulas=tuple(substitute(item.formulas, values))) if item.formulas else item
        for item in maps
    )
