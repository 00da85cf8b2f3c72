"""The paper's algorithm, exactly."""

from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ifsfast.base.arguments import whole
from ifsfast.base.rounding import Floats, proven_arithmetic
from ifsfast.bounds.proof import Proof, prove
from ifsfast.bounds.scope import for_fixed_sweeps
from ifsfast.bounds.start import error_of_result, error_of_start
from ifsfast.engine._sweep import Support
from ifsfast.engine.clamping import warn_if_cut
from ifsfast.engine.job import Job, as_grid
from ifsfast.engine.progress import ProgressOption
from ifsfast.errors import DomainError, InvalidSystemError, quoted
from ifsfast.grid import Grid
from ifsfast.measure import Measure
from ifsfast.model.kinds import require_kind
from ifsfast.regions.orbits import valid_start
from ifsfast.system import System, model_of


def _from_measure(job: Job, system: System, grid: Grid, start: Measure) -> tuple[Support, float]:
    if start.grid.dim != grid.dim:
        raise InvalidSystemError(
            f"start has dimension {start.grid.dim} and the system {grid.dim}", "make them agree"
        )
    support = job.engine.support(start.grid._net, start._keys, start.weights)
    move = None
    if start.grid != grid:
        support, move = job.engine.rebin(support, grid._net, False)
    error = error_of_start(job.proof, support.net, *support.arrays())
    return support, min(error, error_of_result(start, system, move))


def _from_array(job: Job, grid: Grid, dense: Floats) -> tuple[Support, float]:
    if dense.min() < 0 or not dense.any():
        raise InvalidSystemError("start has a negative weight or none above zero", "give a measure")
    dense = dense / dense.max()
    atoms = grid._net.keys(np.argwhere(dense).astype(np.int64)), dense[dense > 0]
    return job.engine.support(grid._net, *atoms), error_of_start(job.proof, grid._net, *atoms)


def _starting_point(job: Job, system: System, grid: Grid, start: Any) -> tuple[Support, float]:
    if start is None:
        valid = valid_start(model_of(system))
        return job.point(grid._net, grid._net.nearest(valid[0]) if valid else None)
    if isinstance(start, Measure):
        return _from_measure(job, system, grid, start)
    try:
        array = np.atleast_1d(np.asarray(start, float))
    except (TypeError, ValueError):
        array = np.zeros(0)
    if array.shape not in ((grid.dim,), grid.shape) or not np.isfinite(array).all():
        raise InvalidSystemError(
            f"start is {quoted(start)}",
            f"give a finite point of dimension {grid.dim}, a Measure, or a finite array of the "
            f"grid's shape {grid.shape}",
        )
    if array.shape == (grid.dim,):
        return job.point(grid._net, grid._net.nearest(array))
    return _from_array(job, grid, array)


@proven_arithmetic
def iterate(
    system: System,
    grid: Grid | int | tuple[int, ...],
    steps: int,
    *,
    start: Measure | ArrayLike | None = None,
    threads: int | None = None,
    max_memory: int | None = None,
    progress: ProgressOption = False,
    executor: Executor | None = None,
) -> Measure:
    """Applies a system to a measure on a grid, a fixed number of times.

    Each step, or *sweep*, applies every map to every point that has weight, and moves the images to
    the nearest grid points. This is exactly the algorithm of da Cunha, Oliveira and Strobin. Unlike
    `solve`, it runs even if the system cannot be proven to contract.

    A noise variable is replaced by one with finitely many values, spaced about as finely as the
    grid. The bound includes the error of that.

    Parameters
    ----------
    system : System
    grid : Grid, int or tuple of int
        The grid of every sweep, or just its number of cells per axis on the system's domain.
    steps : int
        The number of sweeps.
    start : Measure or array_like, optional
        What to start from: a measure, a point, or an array with a weight for every cell. The
        default is the cell at the centre of the grid. If a formula has no value there, a point of a
        random orbit is used.
    threads, max_memory, progress, executor
        As for `solve`.

    Returns
    -------
    Measure
        Its `error_bound` is inf where nothing is proven, and its `certificate` then says why.

    Raises
    ------
    InvalidSystemError
        If an argument makes no sense, or a map or a probability has a bad value.
    LimitError
        If the sweeps would not fit in memory, or would take too long.

    Examples
    --------
    >>> ifs.iterate(ifs.gallery.get("cantor"), grid=9, steps=2).to_dense().tolist()
    [0.25, 0.0, 0.25, 0.0, 0.0, 0.0, 0.25, 0.0, 0.25]
    """
    model = model_of(system)
    if executor is not None:
        require_kind(model, "executor=")
    net_grid, steps = as_grid(grid, model), whole(steps, "steps")

    def run(proof: Proof, start: Any, steps: int, earlier: int = 0) -> Measure:
        with Job(proof, threads, max_memory, progress, executor) as job:
            job.iteration.start(*_starting_point(job, system, net_grid, start))
            job.iteration.take_steps(net_grid._net, steps)
            warn_if_cut(job, model, net_grid)
            job.earlier_sweeps = earlier
            support, certificate = job.finish()
            return Measure(*support.give_away(), net_grid, system, certificate)

    proof = for_fixed_sweeps(prove(model), net_grid, steps)
    if proof.taming:
        earlier = proof.taming.sweeps
        settled = run(proof.abandoned("it is still settling"), start, earlier)
        return run(proof, settled, steps - earlier, earlier)
    try:
        return run(proof, start, steps)
    except DomainError as error:
        if not proof.lowered.confined:
            raise
        return run(proof.abandoned(str(error)), start, steps)
