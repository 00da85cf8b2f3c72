"""One computation: its resources, its sweeps and its certificate."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from ifsfast._core import NativeModel, Net
from ifsfast.base.arguments import whole
from ifsfast.base.work import count_work
from ifsfast.bounds.certify import certify
from ifsfast.bounds.proof import Proof
from ifsfast.certificate import Certificate
from ifsfast.engine._iteration import Iteration
from ifsfast.engine._sweep import MAX_EVALUATIONS, Engine, Support
from ifsfast.engine.distribute import HEAVY, distributed_sweep, workers_of
from ifsfast.engine.noise import sweepers_of
from ifsfast.engine.progress import Progress, ProgressOption
from ifsfast.errors import InvalidSystemError
from ifsfast.grid import Box, Grid
from ifsfast.model.record import Model

_CLUSTER_FACTOR = 100  # how much more work is accepted with an executor
_WHOLE_MASS = np.ones(1)


def as_grid(grid: Any, model: Model) -> Grid:
    if not isinstance(grid, Grid):
        return Grid(model.domain, grid)
    if grid.dim != model.dim:
        raise InvalidSystemError(
            f"the grid has dimension {grid.dim} and the system {model.dim}", "make them agree"
        )
    return grid


class Job:
    def __init__(
        self,
        proof: Proof,
        threads: int | None,
        max_memory: int | None,
        progress: ProgressOption,
        executor: Executor | None,
    ) -> None:
        memory = (
            0 if max_memory is None else min(whole(max_memory, "max_memory, in bytes,", 1), 2**62)
        )
        workers = None if executor is None else workers_of(executor, memory)
        self.sets, self.earlier_sweeps = proof.lowered.sets, 0  # taken before the iteration's start
        if len(proof.contraction.arguments) == 1:
            workers = None  # a sweep of an IFS takes less time than sending its support
        self.engine = Engine(
            0 if threads is None else min(whole(threads, "threads", 1), 2**20),
            memory,
            MAX_EVALUATIONS * (_CLUSTER_FACTOR if workers else 1),
        )
        self.progress = Progress(progress) if progress else None
        self.iteration = Iteration(self.engine, self.progress)
        self.workers = workers
        self.use(proof)

    def use(self, proof: Proof) -> None:
        self.proof, self.native = proof, NativeModel(proof.lowered)
        self.iteration.use(self.native, proof.contraction)
        self.sweepers = sweepers_of(self.engine, proof)
        if self.workers:
            sweep = partial(distributed_sweep, self.workers, self.engine, proof.lowered)
            self.iteration.sweep_with(sweep, HEAVY)
        if self.sweepers:
            self.iteration.sweep_noise_with({j: part.sweep for j, part in self.sweepers.items()})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *details: object) -> None:
        (evaluations, atoms), lowered = self.engine.work, self.proof.lowered
        steps = len(lowered.program.code) / len(lowered.probabilities) if lowered.program else 0
        order = len(self.proof.contraction.arguments)
        count_work(
            500_000 + evaluations * (20 + steps if order == 1 else 2 + steps / order) + 25 * atoms
        )
        self.engine.__exit__()
        if self.progress:
            self.progress.close()
            if failure is None:
                self.progress(1.0)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """For a run of the engine that is about all of the job."""
        before, self.engine.on_poll = self.engine.on_poll, self.progress
        try:
            if self.progress:
                self.progress(0.0)
            yield
        finally:
            self.engine.on_poll = before

    def point(self, net: Net, key: int | None = None) -> tuple[Support, float]:
        """A point mass, by default at the centre, and its distance from the truth at most."""
        key = net.nearest() if key is None else key
        support = self.engine.support(net, np.array([key], np.uint64), _WHOLE_MASS)
        return support, self.native.start_error(self.proof.contraction, net, key)

    def finish(
        self, window: Box | None = None, state: int | None = None
    ) -> tuple[Support, Certificate]:
        support, sweeps = self.iteration.take_support(), self.iteration.sweeps
        certificate = certify(self.proof, support.net, sweeps, *self.iteration.bound())
        certificate = replace(certificate, sweeps=self.earlier_sweeps + sweeps, state=state)
        if window:
            mass = certificate.mass if self.sets else self.iteration.mass
            certificate = replace(certificate, window=window, mass=mass, paper_delta=None)
        return support, certificate
