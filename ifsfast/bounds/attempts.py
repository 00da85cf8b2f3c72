"""Attempts to prove a system that is not affine: in a box, in part of one, or on all of space."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ifsfast import _core
from ifsfast.base.rounding import up
from ifsfast.bounds.contraction.constants import ConstantFinder
from ifsfast.bounds.evaluation import with_rounding
from ifsfast.bounds.facts import MEASURED_EDGE, Proof, Taming, no_proof, not_contracting, unique_in
from ifsfast.bounds.hypotheses import callable_type
from ifsfast.bounds.noise.proof import with_noise
from ifsfast.bounds.probabilities import lowered_of
from ifsfast.bounds.space import everywhere, image_radius
from ifsfast.bounds.taming import tamed, tamed_by_map, tamed_systems
from ifsfast.certificate import ARITHMETIC, NOTE
from ifsfast.errors import InvalidSystemError, UnprovenError
from ifsfast.grid import Box
from ifsfast.model.lowered import Lowered
from ifsfast.model.record import Model
from ifsfast.regions.boxes import box_between
from ifsfast.regions.unions import kept_boxes_by_map

_MODEST_GAIN = 10  # a tighter trapping region is not worth the search below this
_WORTHWHILE = 1.5  # the factor by which a further proof must lower the gain


def has_formulas(model: Model, sets: bool) -> bool:
    return not (any(item.function for item in model.maps) or (model.has_callables and not sets))


def _contract(
    model: Model, rounded: tuple[Lowered, str], where: list[str], thorough: bool
) -> Proof:
    """The proof from constants on the model's domain, which the sentences `where` justify."""
    if model.noise:
        return with_noise(model, rounded, where)
    lowered, obstacle = rounded
    if obstacle:
        return no_proof(lowered, obstacle)
    finder = ConstantFinder(model, lowered.sets)
    constants = finder.find(thorough)
    source = "interval branch and bound over the domain"
    if not model.is_bounded:
        source = "interval arithmetic on all of space"
    assumptions = [ARITHMETIC]
    if any(model.maps[j].function for j in finder.active):
        searched = f", and {source}" if finder.varying else ""
        source = f"the stated constants of the callables{searched}"
        assumptions.append(
            "the constants in lipschitz= hold, and the callables are "
            f"good to {_core.CALLBACK_ULPS // 2} ulp of the domain's coordinates, in "
            f"{callable_type(model).dtype}"
        )
    assumptions += where
    contraction = _core.Contraction(constants.arguments, constants.after)
    if not contraction.period:
        reason = not_contracting(constants.after, constants.sampled, lowered.sets)
        return Proof(lowered, contraction, failure=UnprovenError(reason))
    worst = math.inf if finder.varying or model.switches else sum(constants.steepest)
    support = model.domain if model.is_bounded else None
    proof = Proof(lowered, contraction, source, tuple(assumptions), worst, support=support)
    return replace(proof, model=model.on(model.domain))  # a copy, as the model caches the proof


def _when_tamed(tame: Model, taming: Taming, where: list[str]) -> Proof:
    rounded = with_rounding(tame, lowered_of(tame, taming.given.sets))
    proof = _contract(tame, rounded, where, thorough=False)
    return replace(proof, taming=taming, worst_case=math.inf)


def better(known: Proof, other: Proof) -> Proof:
    """A proof, if either is one. Otherwise the known failure, and the other if that came nearer."""
    if known.reason and other.reason and other.contraction.after[0] < known.contraction.after[0]:
        return replace(known, nearer=other.reason)
    return other if _WORTHWHILE * other.contraction.gain < known.contraction.gain else known


def in_box(model: Model, rounded: tuple[Lowered, str], why: str) -> Proof:
    """On the domain, or else near the support. The sentence `why` says that the maps keep it."""
    given = rounded[0]
    where = [why, unique_in(model.domain, given.sets)]
    proof = _contract(model, rounded, where, thorough=True)
    if not proof.reason or model.noise or not has_formulas(model, given.sets):
        return proof
    where.append(f"{NOTE}the constants are those on a trapping region, which holds the support")
    with suppress(InvalidSystemError):  # a formula may have a pole at the very end of an interval
        for tame, region in tamed_systems(model, given.sets):
            near = _when_tamed(tame, Taming(given, region.sweeps, region.spacing), where)
            proof = better(proof, near)
            if proof.contraction.gain < _MODEST_GAIN:
                break
    return proof


def in_part(model: Model, given: Lowered, box: Box, why: str) -> Proof:
    """For a box inside the domain that holds an invariant set, as the sentence `why` says."""
    tame = tamed(model, given.sets, [[ends] for ends in box])
    return _when_tamed(tame, Taming(given, box=box), [why, unique_in(box, given.sets)])


def by_map(model: Model, given: Lowered) -> Proof | None:
    """With `transitions`: each map is looked at only where the maps before it can lead."""
    if not (found := kept_boxes_by_map(model, given.sets)):
        return None
    ends = np.hstack([model.domain, found[1]])
    wide = model.on(box_between(ends.min(axis=1), ends.max(axis=1)))
    each = "; ".join(f"map {j + 1} only {list(box)}" for j, box in found[0].items())
    why = f"{NOTE}the result is the only one in which the maps meet these boxes: {each}"
    return _when_tamed(tamed_by_map(wide, found[0]), Taming(given), [why])


def on_space(model: Model, sets: bool, half_space: Box | None = None) -> Proof:
    """The proof on all of space, or in a kept half-space, for grids in the model's domain."""
    tame = tamed(model, sets, [[ends] for ends in half_space]) if half_space else model
    lowered = lowered_of(tame, sets)
    if (unbounded := everywhere(tame, sets)) is None:
        return no_proof(lowered, "a formula was not shown to be valid everywhere")
    where = [MEASURED_EDGE, unique_in(half_space, sets)]
    proof = _contract(unbounded, with_rounding(tame, lowered), where, thorough=False)
    if proof.reason:
        return proof
    overhang = up(proof.lowered.overhang + proof.contraction.gain * image_radius(tame, sets))
    if math.isinf(overhang):
        return no_proof(lowered, "a map has a pole or an overflow on the domain")
    taming = Taming(lowered_of(model, sets), box=half_space) if half_space else None
    return replace(proof, lowered=replace(proof.lowered, overhang=overhang), taming=taming)
