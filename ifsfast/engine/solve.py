"""The fastest route to a tolerance or to a converged grid, for measures and attractors."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from ifsfast.base.rounding import proven_arithmetic
from ifsfast.bounds.cells.directions import long_run_behaviour
from ifsfast.bounds.facts import MEASURED_EDGE
from ifsfast.bounds.proof import Proof, on_space
from ifsfast.certificate import Certificate
from ifsfast.engine._sweep import Support
from ifsfast.engine.chaos import random_orbit
from ifsfast.engine.clamping import warn_if_cut
from ifsfast.engine.goal import Goal, goal_of
from ifsfast.engine.job import Job
from ifsfast.engine.progress import ProgressOption
from ifsfast.engine.smoothed import by_smoothing
from ifsfast.engine.streams.route import by_stream, is_within_reach
from ifsfast.grid import Box, BoxLike, Grid
from ifsfast.measure import Attractor, Measure
from ifsfast.model.kinds import Kind, kind_of, require_kind
from ifsfast.model.record import Model
from ifsfast.system import System, model_of


def _without_a_bound(model: Model) -> str:
    """The hint for a system whose measure has no bound."""
    hint = "iterate(system, grid, steps) runs the sweeps without one"
    if model.dim <= 3 and not kind_of(model) & (Kind.GIFS | Kind.CALLABLES | Kind.NOISE):
        hint += ", and integrate and cdf may still have one"
    return f"{behaviour}; {hint}" if (behaviour := long_run_behaviour(model)) else hint


def _holds_everywhere(proof: Proof) -> bool:
    """Whether a wider box needs only new evaluation errors. Affine maps need not even those."""
    return MEASURED_EDGE in proof.assumptions and proof.lowered.overhang > 0


def _reach(job: Job, model: Model, goal: Goal) -> None:
    proofs = {job.proof.lowered.domain: job.proof}

    def prove_on(box: Box) -> bool:
        if box not in proofs and _holds_everywhere(job.proof):
            half = job.proof.taming.box if job.proof.taming else None
            if not (wider := on_space(model.on(box), job.sets, half)).reason:
                proofs[box] = wider
        if box in proofs:
            job.use(proofs[box])
        return box in proofs

    own_route = partial(is_within_reach, job, model, goal)
    if model.noise and not goal.antialias:
        own_route = partial(by_smoothing, job)
    framed = not (job.proof.lowered.program or model.noise) and (job.sets or goal.grid is None)
    job.iteration.solve(
        goal.tol if goal.grid is None else goal.grid._net,
        window=goal.window,
        antialias=goal.antialias,
        given_domain=model.given_domain,
        frame=model.frame() if framed else None,
        own_route=own_route,
        prove_on=prove_on if _holds_everywhere(job.proof) else None,
    )


def _by_sweeps(job: Job, model: Model, goal: Goal) -> None:
    if job.proof.reason and not job.sets:
        job.proof.require(_without_a_bound(model))
    if job.proof.reason and goal.grid:
        # With no contraction a stray start is never forgotten, so it is taken from an orbit.
        net, point = goal.grid._net, random_orbit(model, 1, np.random.default_rng(0))[0]
        job.iteration.start(*job.point(net, net.nearest(point)))
        job.iteration.step_until_repeated(net)
    else:
        _reach(job, model, goal)


def _result(job: Job, model: Model, goal: Goal) -> tuple[Support, Certificate]:
    if not by_stream(job, model, goal):
        _by_sweeps(job, model, goal)
    if goal.grid and not goal.window:
        warn_if_cut(job, model, goal.grid)
    return job.finish(goal.window, model.state)


@proven_arithmetic
def solve(
    system: System,
    *,
    tol: float | None = None,
    grid: Grid | int | tuple[int, ...] | None = None,
    window: BoxLike | None = None,
    state: int | None = None,
    antialias: bool = False,
    threads: int | None = None,
    max_memory: int | None = None,
    progress: ProgressOption = False,
    executor: Executor | None = None,
) -> Measure:
    """Computes the invariant measure of a system, with a proven error bound.

    Parameters
    ----------
    system : System
    tol : float, optional
        The largest `error_bound` allowed; a grid is then chosen for you. Give exactly one of `tol`
        and `grid`.
    grid : Grid, int or tuple of int, optional
        The grid for the result, or just its number of cells per axis on the system's domain. The
        computation stops when more work would hardly lower the bound.
    window : sequence of (lo, hi), optional
        A box to zoom in on. The grid covers only this box, and the result is the measure
        conditioned on it. The result's `mass` is the probability of the box. This needs an IFS of
        matrices or formulas, whose probabilities do not depend on place.
    state : int, optional
        For a system with `transitions`: compute the distribution just after `maps[state]` has been
        applied.
    antialias : bool
        If true, extra work brings each weight close to the true mass of its cell, as pictures and
        densities need. Together with `grid`, it also gives a picture of some systems that have no
        proof, with a bound of inf. Their maps must be formulas that are not all affine, and two
        orbits that use the same maps must typically approach each other.
    threads : int, optional
        The number of threads. By default, one for every CPU that the process may use.
    max_memory : int, optional
        A limit in bytes. By default, half of what the process may use.
    progress : bool or callable
        True for a progress bar, or a function that is called with the share of the work that is
        done, from 0 to 1.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Workers among which the heaviest steps of a GIFS are shared.

    Returns
    -------
    Measure
        Points and weights. Their Wasserstein-1 distance from the true measure is at most the
        result's `error_bound`.

    Raises
    ------
    UnprovenError
        If the system cannot be proven to contract. `iterate` runs without that proof.
    DomainError
        If a map leaves the domain, the domain cuts off too much mass for `tol`, or the window holds
        no mass.
    LimitError
        If the job needs too much memory, work or precision. The message says what is within reach.

    Examples
    --------
    >>> mu = ifs.solve(ifs.System(["x/3", "x/3 + 2/3"]), tol=1e-6)
    >>> mu.error_bound <= 1e-6
    True
    """
    model = model_of(system).given(state)
    if executor is not None:
        require_kind(model, "executor=")
    goal = goal_of(model, tol, grid, window, antialias)
    proof = goal.proof(model, sets=False)
    with Job(proof, threads, max_memory, progress, executor) as job:
        support, certificate = _result(job, model, goal)
        return Measure(*support.give_away(), Grid._of(support.net), system, certificate)


@proven_arithmetic
def attractor(
    system: System,
    *,
    tol: float | None = None,
    grid: Grid | int | tuple[int, ...] | None = None,
    window: BoxLike | None = None,
    state: int | None = None,
    threads: int | None = None,
    max_memory: int | None = None,
    progress: ProgressOption = False,
    executor: Executor | None = None,
) -> Attractor:
    """Computes the attractor: the set that is the union of its own images under the maps.

    Probabilities play no part. With `transitions`, it is the set that the chain's allowed sequences
    of maps can reach in the long run, so it matters only which entries are zero.

    Parameters
    ----------
    system : System
    window : sequence of (lo, hi), optional
        A box to zoom in on, for an IFS of matrices or formulas. Every point of the result is then
        within the bound of the attractor, and every point of the attractor in the box is within the
        bound of the result.
    tol, grid, state, threads, max_memory, progress, executor
        As for `solve`.

    Returns
    -------
    Attractor
        Grid points, whose Hausdorff distance from the true attractor is at most the result's
        `error_bound`. If the maps do not contract, a call with `grid` still gives a set, with a
        bound of inf.

    Raises
    ------
    UnprovenError
        If `tol` is given and no contraction can be proven.
    DomainError, LimitError
        As for `solve`.

    Examples
    --------
    >>> ifs.attractor(ifs.gallery.get("cantor"), grid=9).to_dense().astype(int).tolist()
    [1, 0, 1, 0, 0, 0, 1, 0, 1]
    """
    model = model_of(system).given(state)
    goal = goal_of(model, tol, grid, window, antialias=False)
    proof = goal.proof(model, sets=True)
    if goal.grid is None:
        proof.require("attractor(system, grid=…) gives the set without one")
    with Job(proof, threads, max_memory, progress, executor) as job:
        support, certificate = _result(job, model, goal)
        return Attractor(np.array(support.arrays()[0]), Grid._of(support.net), system, certificate)
