"""Systems that equal the user's near its support, and are tamer elsewhere.

docs/bounds/where.md, "Near the support", shows that they have the same measure and attractor.
"""

import copy
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ifsfast.grid import Box
from ifsfast.model.maps import Map
from ifsfast.model.record import Model
from ifsfast.regions.trapping import Intervals, TrappingRegion, curved_formulas, trapping_regions
from ifsfast.symbolic.expression import (
    ONE,
    PI,
    Expr,
    in_order,
    make,
    number,
    substitute,
    variable,
)

_MOST_NODES = 3000


def clamped(x: Expr, lo: float, hi: float) -> Expr:
    x = make("max", x, number(lo)) if lo > -math.inf else x
    return make("min", x, number(hi)) if hi < math.inf else x


def _bridged(formula: Expr, index: int, intervals: Intervals) -> Expr:
    """Equal to the formula on the intervals, monotone between them, and constant beyond them."""
    x = variable(index)

    def at(value: Expr) -> Expr:
        return substitute([formula], {x: value})[0]

    total = at(clamped(x, *intervals[0]))
    for (_, end), (lo, hi) in itertools.pairwise(intervals):
        before, after = at(number(end)), at(number(lo))
        share = clamped((x - number(end)) / (number(lo) - number(end)), 0, 1)
        # At a kink, intervals would forget that the probabilities' slopes cancel.
        ramp = (ONE - make("cos", PI * share)) / 2
        total += (after - before) * ramp + (at(clamped(x, lo, hi)) - after)
    return total


def _tamed(formula: Expr, axes: Sequence[Intervals]) -> Expr:
    for index, intervals in enumerate(axes):
        formula = _bridged(formula, index, intervals) if formula.uses >> index & 1 else formula
    return formula


def _tamed_map(item: Map, axes: Sequence[Intervals]) -> Map:
    """An affine map stays as it is."""
    if not item.formulas:
        return item
    has_gaps = any(len(intervals) > 1 for intervals in axes)
    return replace(
        item,
        formulas=tuple(_tamed(formula, axes) for formula in item.formulas),
        complex_formula=None,
        stretches=() if has_gaps else tuple(_tamed(slope, axes) for slope in item.stretches),
    )


def tamed(model: Model, sets: bool, axes: Sequence[Intervals]) -> Model:
    """A system that equals this one on the product of the intervals."""
    axes, probabilities = [*axes] * model.order, copy.copy(model.probabilities)
    if not sets:
        parts = probabilities.parts
        probabilities.parts = [_tamed(p, axes) if isinstance(p, Expr) else p for p in parts]
    maps = tuple(_tamed_map(item, axes) for item in model.maps)
    return replace(model, maps=maps, probabilities=probabilities, cache={})


def tamed_by_map(model: Model, boxes: Mapping[int, Box]) -> Model:
    """A system in which each map equals the given one on its own box."""
    axes = {j: [[ends] for ends in box] for j, box in boxes.items()}
    maps = tuple(_tamed_map(item, axes.get(j, ())) for j, item in enumerate(model.maps))
    return replace(model, maps=maps, cache={})


def tamed_systems(model: Model, sets: bool) -> Iterator[tuple[Model, TrappingRegion]]:
    """For ever tighter regions in the domain, which the maps must keep."""
    size = len(in_order(curved_formulas(model, sets)))
    for region in trapping_regions(model, sets):
        copies = np.prod([3.0 * len(intervals) - 2 for intervals in region.axes]) ** model.order
        if copies == 1 or size * copies <= _MOST_NODES:
            yield tamed(model, sets, region.axes), region
