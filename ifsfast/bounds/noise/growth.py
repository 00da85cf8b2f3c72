"""Bounds C·exp(Σ c_k|z_k|) on formulas of the noise (docs/bounds/noise.md, "Slopes that grow")."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ifsfast.base.rounding import Floats, up
from ifsfast.model.record import Model
from ifsfast.symbolic.calculus import linear_form
from ifsfast.symbolic.expression import ZERO, Expr, in_order, make, variable
from ifsfast.symbolic.interval import Boxes, least_magnitude, magnitude

# The rate c at which |z| <= exp(c|z|)/(e·c) is used. The exponential law allows rates below 1.
_RATES = {"uniform": 1.0, "normal": 1 / 2, "exponential": 1 / 8}


class Growth(NamedTuple):
    factor: Any  # C, on each box; inf or NaN where there is none
    rates: Floats  # c, for each noise variable


def _sum(parts: Sequence[Growth]) -> Growth:
    return Growth(up(sum(part.factor for part in parts)), np.max([p.rates for p in parts], axis=0))


def noise_rates(model: Model, share: float = 1) -> dict[Expr, float]:
    """The rate for each noise variable. High powers of a formula need a smaller share of it."""
    first = model.order * model.dim
    return {variable(v): share * _RATES[z.law] for v, z in enumerate(model.noise, first)}


def growth_of(vector: Sequence[Expr], boxes: Boxes, noise: Mapping[Expr, float]) -> Growth:
    """Of the sum of the entries' sizes. The variables in `noise` may be unbounded on the boxes."""
    known, none = dict[Expr, Growth](), np.zeros(len(noise))
    for node in in_order(vector):
        found, parts = Growth(magnitude(boxes.enclose(node)), none), [known[a] for a in node.args]
        if np.isfinite(found.factor).all():
            pass
        elif node in noise:
            rate = noise[node]
            found = Growth(up(1 / (math.e * rate)), np.array([rate * (v is node) for v in noise]))
        elif node.op in ("add", "sub", "neg", "abs", "min", "max", "hypot"):
            found = _sum(parts)
        elif node.op in ("select", "join"):
            found = _sum(parts[1:])
        elif node.op == "mul":
            found = Growth(up(parts[0].factor * parts[1].factor), parts[0].rates + parts[1].rates)
        elif node.op == "powi":
            found = Growth(up(np.power(parts[0].factor, node.value)), parts[0].rates * node.value)
        elif node.op in ("sqrt", "pow") and not np.isnan(found.factor).any():
            least, power = boxes.enclose(node.args[1]) if node.op == "pow" else (0.5, 0.5)
            if np.min(least) > 0:
                base, power = np.maximum(parts[0].factor, 1), np.max(power)
                found = Growth(up(np.power(base, power)), parts[0].rates * power)
        elif node.op == "div":
            least = least_magnitude(boxes.enclose(node.args[1]))
            found = Growth(up(parts[0].factor / least), parts[0].rates)
        elif node.op == "exp":
            form = linear_form(node.args[0])
            rates = [np.max(magnitude(boxes.enclose(form.pop(v, ZERO)))) for v in noise]
            rest = make("exp", sum((factor * term for term, factor in form.items()), ZERO))
            found = Growth(boxes.enclose(rest)[1], np.array(rates))
        known[node] = found._replace(rates=np.where(found.rates == 0, 0, up(found.rates)))
    return _sum([known[entry] for entry in vector])
