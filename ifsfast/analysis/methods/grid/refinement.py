"""The method of last resort: ever finer results of `solve`."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ifsfast.analysis.effort import Effort
from ifsfast.analysis.enclosure import NOTHING, Enclosure, better
from ifsfast.analysis.methods.distribution.last_step import use_last_step
from ifsfast.analysis.methods.distribution.staircases import brackets_of
from ifsfast.analysis.methods.grid.integrand import held_in
from ifsfast.analysis.methods.grid.sums import of_formula
from ifsfast.analysis.question import Distribution, Integral, NotApplicableError
from ifsfast.analysis.support import outer_box
from ifsfast.bounds.proof import prove
from ifsfast.certificate import unproven
from ifsfast.engine.solve import solve
from ifsfast.errors import InvalidSystemError, LimitError
from ifsfast.estimate import Estimate
from ifsfast.measure import Measure
from ifsfast.model.noisy import draws
from ifsfast.model.record import Model
from ifsfast.regions.boxes import box_between, outer_corners
from ifsfast.symbolic.evaluate import evaluate
from ifsfast.symbolic.expression import Expr
from ifsfast.system import System, given_state, model_of, rebuilt, restore

_FIRST_SHARE = 1 / 16  # of the domain's diameter, per dimension, as the first tolerance
_GROWTH = 4  # of the work, from one measure to the next
_QUICK = 0.005  # seconds; after a solve this short, two steps are taken at once
_LEAST_STEP, _MOST_STEP = 1.15, 64  # of the tolerance
_MOST_FAILURES = 4  # an infinite error may be a coarse grid's fault, but not for long
_FINEST = 1e-15  # of the domain's diameter
_PROBES = 64


def _extent(model: Model) -> float:
    """About the diameter of what is swept. A chain's rare map may lead far from the domain."""
    points = np.array(model.domain)
    if model.switches and not model.has_callables:
        rng, (lo, hi) = np.random.default_rng(0), points.T
        x = np.vstack([rng.uniform(lo, hi, (_PROBES, model.dim)).T, draws(model, rng, _PROBES)])
        with np.errstate(all="ignore"):
            images = np.hstack([model.image(j, x) for j in model.active(sets=False)])
        points = np.hstack([points, images[:, np.isfinite(images).all(axis=0)]])
    return math.hypot(*np.ptp(points, axis=1))


def refine(system: System, effort: Effort, use: Callable[[Measure], float]) -> None:
    """Hands `use` finer measures for as long as that pays. It returns the error that it got."""
    model = model_of(system)
    if reason := prove(model).reason:
        raise NotApplicableError(reason)
    if prove(model).support is None and model.given_domain:
        # The measure is the same, and no tail is cut off. In a half-space, orbits must start alike.
        free = (
            rebuilt(system, domain=None)
            if not prove(model).taming
            else restore(model.definition() | {"domain": None}, model.domain)
        )
        system = given_state(free, model.state)
    diameter = _extent(model_of(system))
    tol, failures, before = _FIRST_SHARE * diameter, 0, None
    effort.begin()
    while tol > _FINEST * diameter:
        started = effort.spent()
        try:
            mu = solve(system, tol=tol, max_memory=effort.max_memory)
        except LimitError as refusal:
            effort.stop(f"on a finer grid, {refusal.cause}")
            return
        solving = effort.spent() - started
        error = use(mu)
        # Using a measure costs about as much again as finding it, and a constant.
        following = effort.spent() - started + 2 * (_GROWTH - 1) * solving
        failures = failures + 1 if math.isinf(error) else 0
        if failures == _MOST_FAILURES or not effort.goes_on(
            error, 1 + following / max(effort.spent(), _QUICK)
        ):
            return
        # Atoms grow as tol^−D, and the work as a power of the atoms.
        power: float = model.dim
        if before and before[0] > tol and len(mu) > before[1]:
            power = math.log(len(mu) / before[1]) / math.log(before[0] / tol)
        step = _GROWTH ** (1 / max(power, 0.5) / (1 if model.is_affine else model.order))
        step **= 2 if solving < _QUICK else 1
        before = tol, len(mu)
        tol /= max(_LEAST_STEP, min(step, _MOST_STEP, _LEAST_STEP * error / effort.goal))
    effort.stop("a finer grid is past double precision")


def on_grid(
    system: System, effort: Effort, integral: Callable[[Measure], Estimate], provable: bool = True
) -> Enclosure:
    """The best of the integrals against finer and finer measures."""
    best, reason = NOTHING, ""

    def use(mu: Measure) -> float:
        nonlocal best, reason
        estimate = integral(mu)
        best, reason = better(best, Enclosure.of_estimate(estimate)), estimate.reason
        return estimate.error if provable else mu.error_bound

    refine(system, effort, use)
    if math.isinf(best.error) and (math.isinf(effort.best) or not provable):
        effort.cause = reason or effort.cause
    return best


def _held_in_the_box(question: Integral) -> Sequence[Expr]:
    """The same integrand on the support. With noise, grid points may lie where it has no value."""
    if not question.model.noise:
        return question.parts
    box = box_between(*outer_corners(outer_box(question.system)))
    parts = held_in(question.parts, box)
    for end in filter(math.isfinite, box[0] if len(box) == 1 and parts != question.parts else ()):
        if np.isinf(evaluate(parts, np.array([[end]]))).any():
            raise NotApplicableError(question.singular_at([end]))
    return parts


def by_grid(question: Integral, effort: Effort) -> Enclosure:
    judged = effort.best < math.inf or effort.obstacle
    integral = partial(
        of_formula,
        parts=_held_in_the_box(question),
        what=question.label,
        stated=question.stated,
        refining=True,
    )
    try:
        return on_grid(question.system, effort, integral)
    except InvalidSystemError as error:
        if judged:  # by a method that knows the support better than a grid's point does
            raise NotApplicableError(error.cause) from None
        raise


def distribution_by_grid(question: Distribution, effort: Effort) -> list[Enclosure]:
    brackets, assumed = brackets_of(question), list[str]()

    def use(mu: Measure) -> float:
        assumed.extend(unproven(mu.certificate.assumptions))
        use_last_step(question, brackets, mu, effort.max_memory)
        return brackets.use_measure(mu)

    refine(question.system, effort, use)
    return [found._replace(assumptions=tuple(assumed)) for found in brackets.enclosures()]
