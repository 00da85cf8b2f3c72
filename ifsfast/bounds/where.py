"""Where to prove a system that is not affine (docs/bounds/where.md).

Trial orbits only choose among the attempts, and what to advise when all fail.
"""

from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace

import numpy as np

from ifsfast import _core
from ifsfast.base.rounding import Floats, up
from ifsfast.bounds.attempts import better, by_map, has_formulas, in_box, in_part, on_space
from ifsfast.bounds.evaluation import with_rounding
from ifsfast.bounds.facts import FOUND_BY_ORBITS, VALID_WHERE_IT_LIVES, Proof, no_proof
from ifsfast.bounds.hypotheses import assumed_of_probabilities, check_images, check_probabilities
from ifsfast.bounds.probabilities import lowered_of
from ifsfast.bounds.space import maps_are_defined
from ifsfast.certificate import NOTE
from ifsfast.errors import DomainError, InvalidSystemError
from ifsfast.grid import Box, as_box, format_box
from ifsfast.model.lowered import Lowered
from ifsfast.model.record import Model
from ifsfast.regions.boxes import holds
from ifsfast.regions.orbits import is_valid_on_orbits, settled_points, trial_points
from ifsfast.regions.propose import find_box, rounded
from ifsfast.regions.unions import kept_cells_around
from ifsfast.regions.verify import MARGINS, kept_boxes, kept_half_spaces, leaving_map
from ifsfast.symbolic.search import total_effort

_GROSS = 1e-9  # of the domain: without a bound on rounding, a smaller departure proves nothing
_CUT = 1e-4  # of the domain: trial orbits that go farther out are not just still settling
_MUCH_SMALLER = 0.9
_POOR_GAIN = 25  # a bound of ten cells or more
_GOOD_GAIN = 4  # on all of space; a box could not better the bound by much
_NOISY_MARGINS = (*MARGINS, 3e-2)  # trial orbits seldom reach the ends of a noisy support
_FIRST_EFFORT = 4  # on a roomy domain; the rest is saved for a try nearer the support
_MOST_DRIFT = 1000  # times a callable's error: how far beyond the domain its support may lie
_FLOATS = "floats such as 0.1 and 0.9 add up to more than 1, while text is exact"
_CELLS_KEPT = f"{NOTE}the maps are shown to keep a union of cells"


def _unanalysable(model: Model, sets: bool) -> str:
    for j in model.active(sets):
        if model.maps[j].function and not (model.lipschitz and model.lipschitz[j]):
            return (
                f"map {j + 1} is a callable, which cannot be analysed (write it as text, or state "
                "its constant in lipschitz=)"
            )
    for function in () if sets else model.probabilities.functions:
        return f"{function.label} is a callable, which cannot be analysed (write it as text)"
    return ""


def _check_probabilities(model: Model, sets: bool) -> None:
    if not (sets or model.probabilities.constant or model.probabilities.functions):
        check_probabilities(model)


def _kept_boxes(model: Model, sets: bool) -> list[tuple[Box, str]]:
    """The domain or slightly wider boxes, each with the sentence on which it counts as kept.

    A proven one comes first. Raises if every one is found to be left.
    """
    lowered, obstacle = with_rounding(model, lowered_of(model, sets))
    if obstacle:
        lowered = replace(lowered, map_error=_GROSS * float(np.diff(model.domain).max()))
    check_images(model, native := _core.NativeModel(lowered), sets)
    starts = [model.domain]
    if called := [j for j in model.active(sets) if model.maps[j].function]:
        # A callable's true value may lie outside by its error, and a further step adds to that.
        steepest = max(sum((model.lipschitz or ())[j] or ()) for j in called)
        room = 2 * native.domain_slack / max(1 - steepest, 1 / _MOST_DRIFT)
        starts.insert(0, as_box(np.add(model.domain, [-room, room])))
    found = []
    for start in starts:
        boxes = list(kept_boxes(model, start, sets))
        for box, proven in dict.fromkeys([*(pair for pair in boxes if pair[1]), *boxes[:1]]):
            sentence = f"the maps keep the box {list(box)}"
            doubt = " (none was seen to leave it)"
            found.append((box, NOTE + sentence if proven and not called else sentence + doubt))
    if not found:
        j = leaving_map(model, model.domain, sets) or 0
        raise DomainError(
            f"map {j + 1} leaves the domain in a small part of it, or slightly ({_FLOATS})",
            "choose a domain that every map keeps",
        )
    return found


def _in_kept_box(model: Model, sets: bool, box: Box, why: str) -> Proof:
    """The constants are those of the box. Grids stay on the domain, and the rest is overhang."""
    wide = model if box == model.domain else model.on(box)
    if wide is not model:
        _check_probabilities(wide, sets)
    lowered, obstacle = with_rounding(wide, lowered_of(wide, sets))
    proof = in_box(wide, (replace(lowered, confined=not why.startswith(NOTE)), obstacle), why)
    overhang = float(np.hypot.reduce(np.abs(np.subtract(box, model.domain)).max(axis=1)))
    lowered = replace(proof.lowered, domain=model.domain, overhang=overhang and up(overhang))
    if taming := proof.taming:
        taming = replace(taming, given=replace(taming.given, domain=model.domain))
    if (failure := proof.failure) and overhang and not model.has_callables:
        cause = f"{failure.cause}; the box was widened for a map that passes its end ({_FLOATS})"
        proof = replace(proof, failure=type(failure)(cause, failure.hint))
    return replace(proof, lowered=lowered, taming=taming)


def _is_well_inside(hull: Floats, box: Box) -> bool:
    return holds(box, hull) and bool((np.diff(hull) <= _MUCH_SMALLER * np.diff(box)).any())


def _near_cells(model: Model, given: Lowered, failure: Proof, hull: Floats) -> Proof:
    """After a failure or a poor proof, tries the box of an invariant union of cells."""
    if not _is_well_inside(hull, model.domain):
        return failure
    return better(failure, in_part(model, given, as_box(hull), _CELLS_KEPT))


def _around_cells(model: Model, sets: bool, hull: Floats) -> Proof:
    """The clamped maps equal the user's on an invariant set, if the box is made to hold it."""
    domain, tight = np.array(model.domain), np.array(rounded(hull))
    tight = np.column_stack([np.minimum(tight, hull)[:, 0], np.maximum(tight, hull)[:, 1]])
    beyond = np.column_stack([hull[:, 0] < domain[:, 0], hull[:, 1] > domain[:, 1]])
    model = model.on(as_box(np.where(beyond, tight, domain)))
    _check_probabilities(model, sets)
    with_errors = with_rounding(model, lowered_of(model, sets))
    with total_effort(_FIRST_EFFORT) if _is_well_inside(hull, model.domain) else nullcontext():
        proof = in_box(model, with_errors, _CELLS_KEPT)
    poor = proof.contraction.gain > _POOR_GAIN
    return _near_cells(model, with_errors[0], proof, hull) if poor else proof


def _on_inner_box(model: Model, given: Lowered) -> Proof | None:
    """For a domain that is too roomy to be kept, around a box that is."""
    box = find_box(model) if not model.has_callables else None
    if box is None or box == model.domain or not holds(model.domain, np.array(box)):
        return None
    _check_probabilities(model.on(box), given.sets)
    box, why = _kept_boxes(model.on(box), given.sets)[0]
    return in_part(model, given, box, why) if holds(model.domain, np.array(box)) else None


def _near_support(model: Model, sets: bool) -> tuple[Floats | None, bool]:
    """Points about on the support, and whether that seems to be bounded."""
    active = model.active(sets)
    points = settled_points(model, active, model.domain, weighted=False)
    if sets or (points is not None and model.probabilities.constant):
        return points, points is not None
    return settled_points(model, active, model.domain, weighted=True), points is not None


def _around_points(model: Model, given: Lowered, points: Floats) -> Proof | None:
    """For a bounded support, about at the columns of `points`, that the domain seems to hold."""
    proof = None
    with suppress(InvalidSystemError):  # the probabilities may fail beyond the domain
        if cover := kept_cells_around(model, given.sets, points):
            proof = _around_cells(model, given.sets, np.array(cover.box()))
    if proof and not proof.reason:
        return proof
    with suppress(InvalidSystemError):  # the inner box may not be kept either
        if (inner := _on_inner_box(model, given)) and not (proof and inner.reason):
            return inner
    return proof


def _refusal(model: Model, given: Lowered, departure: DomainError, cut: bool) -> Proof:
    if cut and not model.has_callables and (box := find_box(model)):
        cause = f"{departure.cause}, and trial orbits settle beyond it"
        return no_proof(given, DomainError(cause, f"use domain={format_box(box)}, or give none"))
    cause = f"{departure.cause}, and no invariant set was found in its place"
    if model.given_domain:
        return no_proof(given, DomainError(cause, "check the maps, or try another domain"))
    return no_proof(given, cause)


def _unkept(model: Model, given: Lowered, departure: DomainError) -> Proof:
    """For formulas that send some point of the domain out of it."""
    points, bounded = _near_support(model, given.sets)
    cut = model.given_domain and points is not None and not holds(model.domain, points, _CUT)
    if cut and bounded:
        return _refusal(model, given, departure, cut)
    proof = _around_points(model, given, points) if points is not None and bounded else None
    if (proof is None or proof.reason) and not (wide := on_space(model, given.sets)).reason:
        return wide
    if proof is None:
        return _refusal(model, given, departure, cut)
    return no_proof(given, proof.reason) if proof.reason else proof


def _in_box_or_on_space(model: Model, given: Lowered) -> Proof:
    """For noise, whose box must be proven to be kept, as no sweep meets all of its values."""
    boxes = kept_boxes(model, model.domain, False, _NOISY_MARGINS)
    kept = next((box for box, proven in boxes if proven), None)
    wide = replace(on_space(model, False), support=kept)
    if kept and given.program and not wide.contraction.gain <= _GOOD_GAIN:
        inner, why = model.on(kept), f"{NOTE}the maps are shown to keep a box"
        near = in_box(inner, with_rounding(inner, lowered_of(inner)), why)
        if maps_are_defined(inner, False) and not wide.contraction.gain < near.contraction.gain:
            wide = near
    if not wide.reason:
        return wide
    if kept or not given.program:
        return no_proof(given, wide.reason)
    return no_proof(
        given, f"on all of space {wide.reason}, and the maps were not shown to keep the domain"
    )


def _prove(model: Model, lowered: Lowered) -> Proof:
    if model.noise:
        return _in_box_or_on_space(model, lowered)
    sets = lowered.sets
    try:
        boxes = _kept_boxes(model, sets)
    except InvalidSystemError as error:
        if isinstance(error, DomainError) and has_formulas(model, sets):
            return _unkept(model, lowered, error)
        return no_proof(lowered, error)
    proof = no_proof(lowered, "the probabilities are not valid just outside the domain")
    for box, why in boxes:
        with suppress(InvalidSystemError) if box != model.domain else nullcontext():
            proof = _in_kept_box(model, sets, box, why)
        if not proof.reason:
            return proof
    if not model.given_domain:
        # A box that is kept may be much larger than the attractor, and this one is ours to choose.
        points, bounded = _near_support(model, sets)
        if points is not None and bounded and (cover := kept_cells_around(model, sets, points)):
            return _near_cells(model, lowered, proof, np.array(cover.box()))
    return proof


def _where_it_lives(model: Model, given: Lowered, is_invalid: bool) -> Iterator[Proof | None]:
    """Tries for formulas that fail, or are steep, at points that orbits never meet."""
    if (
        model.order > 1
        or not has_formulas(model, given.sets)
        or (points := trial_points(model)) is None
    ):
        return
    if model.switches and not model.noise and holds(model.domain, points, _CUT):
        yield by_map(model, given)
    if is_invalid:
        yield _on_inner_box(model, given)
    if model.noise or not (given.sets or _near_support(model, False)[1]):  # it may be unbounded
        for box in kept_half_spaces(model):
            if is_invalid:
                shared = np.clip(model.domain, *np.array(box).T[:, :, None])
                _check_probabilities(model.on(as_box(shared)), False)
            yield on_space(model, False, box)


def _may_miss_another(model: Model, proof: Proof) -> bool:
    """Whether the set in which the truth is unique leaves out part of the user's domain."""
    taming = proof.taming if model.given_domain else None
    return bool(taming and not (taming.box and holds(taming.box, np.array(model.domain))))


def prove_general(model: Model, lowered: Lowered) -> Proof:
    doubts: tuple[str, ...] = ()
    try:
        _check_probabilities(model, lowered.sets)
    except InvalidSystemError as error:
        if not is_valid_on_orbits(model):
            raise
        proof, is_invalid = no_proof(lowered, f"{error.cause}, though not on trial orbits"), True
        doubts = (VALID_WHERE_IT_LIVES,)
    else:
        if reason := _unanalysable(model, lowered.sets):
            return no_proof(lowered, reason)
        proof = _prove(model, lowered)
        is_invalid = type(proof.failure) is InvalidSystemError
    with suppress(InvalidSystemError):
        tries = _where_it_lives(model, lowered, is_invalid) if proof.reason else ()
        proof = next((other for other in tries if other and not other.reason), proof)
    if not proof.reason:
        doubts = (FOUND_BY_ORBITS,) * (not lowered.sets and _may_miss_another(model, proof))
    proof = replace(proof, assumptions=proof.assumptions + doubts)
    if proof.support and not lowered.sets:
        assumed = assumed_of_probabilities(
            model, (proof.taming and proof.taming.box) or proof.support
        )
        return replace(proof, assumptions=proof.assumptions + assumed)
    return proof
