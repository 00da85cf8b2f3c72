"""Whether the maps keep a box, in exact arithmetic (docs/bounds/where.md)."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ifsfast.grid import Box
from ifsfast.model.record import Model
from ifsfast.regions.boxes import ExactBox, all_of_space, box_between
from ifsfast.regions.orbits import trial_points
from ifsfast.regions.partition import subdivided
from ifsfast.regions.propose import boxes_near, half_spaces, least_affine_box
from ifsfast.regions.ranges import is_nonnegative
from ifsfast.symbolic.calculus import collected
from ifsfast.symbolic.expression import ONE, number
from ifsfast.symbolic.interval import enclosures
from ifsfast.symbolic.scalars import Scalar, as_expression
from ifsfast.symbolic.signs import Signs

# By which an end of a box may move outward, as shares of its side. The first few make room for
# rounding, and those from _LOOSE on for enclosures that are too wide to decide.
MARGINS = (0.0, 1e-14, 1e-11, 1e-8, 1e-3)
_LOOSE = 4
_FIRST_CELLS = 256  # plain intervals on these settle most sides
_SPARE_FLOATS = 16  # in every margin but 0


def _affine_room(row: Sequence[Scalar], ranges: ExactBox, end: Scalar, outward: int) -> bool | None:
    signs, (*entries, farthest) = Signs(), map(as_expression, row)
    for entry, (lo, hi) in zip(entries, ranges, strict=False):
        if (sign := signs.of(entry)) is None:
            return None
        if sign and abs(corner := hi if sign == outward else lo) == math.inf:
            return False
        farthest += entry * number(corner if sign else 0)
    sign = signs.of((as_expression(end) - farthest) * outward)
    return None if sign is None else sign >= 0


def _doubts(
    model: Model, box: ExactBox, sets: bool, weighted: bool
) -> Iterator[tuple[int, int, int, bool]]:
    """Each map, axis and side at which a formula may leave the box, and whether it is found to.

    If `weighted`, a map may leave where its probability is 0.
    """
    ranges = model.ranges(box)
    cells = None if model.has_affine_maps else subdivided(ranges, _FIRST_CELLS)
    for j in model.active(sets):
        item, where = model.maps[j], ONE
        if weighted and model.probabilities.varying[j]:
            where = model.probabilities.expressions()[j]
        images = enclosures(cells.afresh(), item.formulas) if cells and item.formulas else None
        for k, side in itertools.product(range(0 if item.function else model.dim), (0, 1)):
            end, outward, verdict = box[k][side], 2 * side - 1, None
            if abs(end) == math.inf or (
                images and float((outward * images[side][k]).max()) <= outward * end
            ):
                continue
            if item.coefficients:
                verdict = _affine_room(item.coefficients.exact[k], ranges, end, outward)
            if not verdict and (item.formulas or where is not ONE):
                room = collected((number(end) - item.expressions[k]) * outward)
                verdict = is_nonnegative(room, ranges, where)
            if not verdict:
                yield j, k, side, verdict is False


def leaving_map(model: Model, box: ExactBox, sets: bool = False) -> int | None:
    """The first active map that is not shown to keep the box. Callables are not looked at."""
    return next((doubt[0] for doubt in _doubts(model, box, sets, weighted=False)), None)


def keeps(model: Model, box: ExactBox) -> bool:
    """Whether every active map, which must be a formula, is shown to keep the box."""
    return leaving_map(model, box) is None


def kept_boxes(
    model: Model, box: Box, sets: bool, margins: Sequence[float] = MARGINS
) -> Iterator[tuple[Box, bool]]:
    """The box, or slightly wider ones, that no formula is found to leave, and if that is proven.

    The last is the only proven one, if there is any. Only the ends that need it are moved, as a
    formula may be undefined beyond the others.
    """
    ends, chosen = np.array(box), np.zeros((model.dim, 2), int)
    while (widest := chosen.max()) < len(margins):
        room = np.take(margins, chosen) * np.diff(ends) + _SPARE_FLOATS * np.spacing(
            abs(ends).max()
        )
        # Powers of two are added without rounding, which a reflection needs.
        trial = box_between(*(ends + (chosen > 0) * 2.0 ** np.ceil(np.log2(room)) * [-1, 1]).T)
        failing, refuted = np.zeros_like(chosen, bool), False
        for _, k, side, leaves in _doubts(model, trial, sets, weighted=not sets):
            failing[k, side], refuted = True, refuted or leaves
        if not refuted:
            yield trial, not failing.any()
        if not failing.any():
            return
        widest += (chosen[failing] == widest).any()
        chosen[failing] = widest if refuted else max(widest, _LOOSE)


def kept_affine_box(model: Model) -> ExactBox:
    """A small box that affine maps keep. Its ends may be infinite; at worst it is all of space."""

    def find() -> ExactBox:
        candidates = [*boxes_near(least_affine_box(model)), model.domain]
        return next((box for box in candidates if keeps(model, box)), all_of_space(model.dim))

    return model.cached("kept box", find)


def kept_half_spaces(model: Model, sets: bool = False) -> Iterator[Box]:
    """Boxes around the support that the maps keep, with no end on one side of each axis."""
    points = trial_points(model)
    for box in () if points is None else dict.fromkeys(half_spaces(model, points)):
        if leaving_map(model, box, sets) is None:
            yield box
