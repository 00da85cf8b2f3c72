"""Results: a measure or an attractor on a grid, with its certificate."""

from __future__ import annotations

import base64
import html
import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ifsfast.base.arguments import whole
from ifsfast.base.memory import require_memory
from ifsfast.base.rounding import (
    UNIT,
    Floats,
    format_up,
    proven_arithmetic,
    running_total,
    split_weights,
    up,
)
from ifsfast.base.waiting import interruptibly
from ifsfast.certificate import Certificate, unproven
from ifsfast.errors import InvalidSystemError, quoted
from ifsfast.estimate import Estimate
from ifsfast.grid import Grid
from ifsfast.pictures.png import thumbnail
from ifsfast.pictures.scene import Scene
from ifsfast.system import System, model_of


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def _distinct(indices: NDArray[np.int64], count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The distinct values among indices below `count`, and which of them each index is."""
    if count > len(indices):
        return interruptibly(lambda: np.unique(indices, return_inverse=True), len(indices))
    used = np.bincount(indices, minlength=count) > 0
    return np.flatnonzero(used), (np.cumsum(used) - 1)[indices]


class Result:
    """Cells of a grid, in row-major order, and a bound on their distance from the truth."""

    def __init__(
        self,
        keys: NDArray[np.uint64],
        grid: Grid,
        system: System | None,
        certificate: Certificate,
        names: tuple[str, ...] | None = None,
    ) -> None:
        self._keys, self._grid, self._system = _frozen(keys), grid, system
        # Those of the system's first argument. They outlast a system that cannot be stored.
        self._names = model_of(system).names[0] if system else names
        self._certificate = certificate
        self._points: Floats | None = None

    @property
    def points(self) -> Floats:
        """n × d, in row-major cell order."""
        if self._points is None:
            self._points = _frozen(
                interruptibly(partial(self._grid._net.points, self._keys), len(self))
            )
        return self._points

    @property
    def grid(self) -> Grid:
        return self._grid

    @property
    def system(self) -> System | None:
        """None for a loaded result whose system had callables."""
        return self._system

    @property
    def error_bound(self) -> float:
        """Proven, rounding included; inf where there is no proof."""
        return self._certificate.bound

    @property
    def certificate(self) -> Certificate:
        return self._certificate

    def __len__(self) -> int:
        return len(self._keys)

    def _coordinates(self) -> tuple[str, ...] | None:
        """Their names, if those are known."""
        return self._names

    def _labels(self) -> tuple[str, ...]:
        return self._coordinates() or tuple(f"axis{k}" for k in range(self.grid.dim))

    def _cells(self) -> NDArray[np.int64]:
        return interruptibly(partial(self._grid._net.cells, self._keys), len(self))

    def _dense(self, values: NDArray[Any]) -> NDArray[Any]:
        require_memory(math.prod(self.grid.shape) * values.itemsize, "a dense array", "use points")
        dense = np.zeros(self.grid.shape, values.dtype)
        dense[tuple(self._cells().T)] = values
        return dense

    def _scene(self) -> Scene:
        model = model_of(self._system) if self._system else None
        chosen = self.certificate.window or not model or model.given_domain
        return Scene(self.grid, self._cells(), None, self._labels(), bool(chosen))

    def _summary(self) -> str:
        shape = "×".join(map(str, self.grid.shape))
        bound = format_up(self.error_bound)
        if assumed := unproven(self.certificate.assumptions):
            bound += f", if {'; and if '.join(assumed)}"
        return f"{type(self).__name__}: {len(self)} points of a {shape} grid, error_bound {bound}"

    def __repr__(self) -> str:
        return f"<{self._summary()}>"

    def _repr_png_(self) -> bytes:
        return thumbnail(self._scene())

    def _repr_html_(self) -> str:
        name = f"{self.system.name} — " if self.system and self.system.name else ""
        picture = base64.b64encode(self._repr_png_()).decode()
        return (
            f'<figure><img src="data:image/png;base64,{picture}">'
            f"<figcaption>{html.escape(name + self._summary())}</figcaption></figure>"
        )


class Attractor(Result):
    """A set of grid points that approximates the attractor of a system.

    Every one of the points is within `error_bound` of the attractor, and every point of the
    attractor is within `error_bound` of one of them. That is a bound on the Hausdorff distance.

    You get one from `attractor` or `load`. A notebook shows its picture and its bound.

    Attributes
    ----------
    points : ndarray
        One row for each of the n points, sorted with the last coordinate varying fastest.
        Read-only. `len()` of the result is n.
    error_bound : float
        A proven bound that includes rounding errors, or inf if there is no proof.
    certificate : Certificate
        Print it to see the contraction factor, the terms of the bound and its assumptions.
    grid : Grid
        The grid on which the points lie.
    system : System or None
        The system that was solved. It is None for a loaded result whose system had callables.

    Examples
    --------
    >>> ifs.attractor(ifs.gallery.get("sierpinski"), tol=0.01).points.shape[1]
    2
    """

    def to_dense(self) -> NDArray[np.bool_]:
        """Gives a value for every cell of the grid.

        Returns
        -------
        ndarray
            Booleans, true at the points of the set. Axis i of the array is coordinate i.

        Raises
        ------
        LimitError
            If the array does not fit in memory.

        Examples
        --------
        >>> ifs.attractor(ifs.gallery.get("carpet"), grid=(3, 4)).to_dense().shape
        (3, 4)
        """
        return self._dense(np.array(True))

    def __reduce__(self) -> tuple[Any, ...]:
        return Attractor, (self._keys, self.grid, self.system, self.certificate, self._names)


class Measure(Result):
    """Grid points with weights, which approximate the invariant measure of a system.

    It can be turned into the true measure by moving its mass a mean distance of at most
    `error_bound`. That is a bound on the Wasserstein-1 distance. It limits the error of integrals,
    but not that of a single weight.

    You get one from `solve`, `iterate` or `load`. A notebook shows its picture and its bound.

    Attributes
    ----------
    points : ndarray
        One row for each of the n points, sorted with the last coordinate varying fastest.
        Read-only. `len()` of the result is n.
    weights : ndarray
        The weight of each point. They are positive, and add up to 1. Read-only.
    mass : Estimate
        If the measure was computed in a window, the true probability of that window. Otherwise it
        is `(1.0, 0.0)`.
    error_bound : float
        A proven bound that includes rounding errors, or inf if there is no proof.
    certificate : Certificate
        Print it to see the contraction factor, the terms of the bound and its assumptions.
    grid : Grid
        The grid on which the points lie.
    system : System or None
        The system that was solved. It is None for a loaded result whose system had callables.

    Examples
    --------
    >>> mu = ifs.solve(ifs.gallery.get("cantor-biased"), tol=1e-6)
    >>> round(float(mu.weights @ mu.points[:, 0]), 5)
    0.66667
    """

    def __init__(
        self,
        keys: NDArray[np.uint64],
        weights: Floats,
        grid: Grid,
        system: System | None,
        certificate: Certificate,
        axis: int | None = None,
        names: tuple[str, ...] | None = None,
    ) -> None:
        super().__init__(keys, grid, system, certificate, names)
        self._weights = _frozen(weights)
        self._axis = axis  # for a marginal: which coordinate of the system it is

    def __reduce__(self) -> tuple[Any, ...]:
        fields = self._keys, self._weights, self.grid, self.system, self.certificate, self._axis
        return Measure, (*fields, self._names)

    @property
    def weights(self) -> Floats:
        """Positive, with sum 1."""
        return self._weights

    @property
    def mass(self) -> Estimate:
        """The probability of the window; exactly 1 without one."""
        return Estimate(*self.certificate.mass, method="grid")

    def to_dense(self) -> Floats:
        """Gives a value for every cell of the grid.

        Returns
        -------
        ndarray
            The weight of each cell, or 0. Axis i of the array is coordinate i.

        Raises
        ------
        LimitError
            If the array does not fit in memory.

        Examples
        --------
        >>> mu = ifs.iterate(ifs.System(["x/2", "x/2 + 1/2"], [0.25, 0.75]), grid=2, steps=1)
        >>> mu.to_dense().tolist()
        [0.25, 0.75]
        """
        return self._dense(self._weights)

    def _coordinates(self) -> tuple[str, ...] | None:
        return (self._names[self._axis],) if self._names and self._axis is not None else self._names

    def _scene(self) -> Scene:
        return replace(super()._scene(), weights=self._weights)

    @proven_arithmetic
    def marginal(self, axis: int) -> Measure:
        """Gives the distribution of one coordinate.

        Parameters
        ----------
        axis : int
            The coordinate, counted from 0.

        Returns
        -------
        Measure
            On the line, with the same bound.

        Raises
        ------
        InvalidSystemError
            If there is no such axis.

        Examples
        --------
        >>> mu = ifs.iterate(ifs.gallery.get("barnsley-table"), grid=2, steps=1)
        >>> mu.marginal(1).weights.round(9).tolist()
        [0.3, 0.7]
        """
        dim = self.grid.dim
        if isinstance(axis, str) or whole(axis, "axis", -dim) >= dim:
            raise InvalidSystemError(
                f"axis is {quoted(axis)}", f"give a number from 0 to {dim - 1}"
            )
        if dim == 1:
            return self
        axis = int(axis) % dim
        cells, bins = _distinct(self._cells()[:, axis], self.grid.shape[axis])
        coarse, fine = (np.bincount(bins, part) for part in split_weights(self._weights))
        certificate = self.certificate
        # The bound has room for the rounding of these sums, unless a bin has some 10^8 terms.
        error = 2 * UNIT**2 * float(np.sum(np.bincount(bins).astype(float) ** 2))
        if error > 4 * UNIT:
            bound = up(certificate.bound + error * self.grid._net.diameter)
            certificate = replace(certificate, bound=bound)
        grid = Grid([self.grid.domain[axis]], self.grid.shape[axis], endpoints=self.grid.endpoints)
        weights = np.asarray(coarse + fine, np.float64)
        keys = cells.astype(np.uint64)
        return Measure(keys, weights, grid, self.system, certificate, axis, self._names)

    def _distribution(self, caller: str) -> tuple[Floats, Floats]:
        if self.grid.dim != 1:
            raise InvalidSystemError(
                f"{caller} needs a measure on the line, and this has dimension {self.grid.dim}",
                "take marginal(axis) first",
            )
        totals = running_total(self._weights)
        return self.points[:, 0], totals / totals[-1]

    @proven_arithmetic
    def cdf(self, x: ArrayLike) -> float | Floats:
        """Gives the computed measure's weight at or below x.

        `error_bound` does not cover this; `ifsfast.cdf` gives a proven value.

        Parameters
        ----------
        x : array_like

        Returns
        -------
        float or ndarray
            Shaped like x.

        Raises
        ------
        InvalidSystemError
            If the measure is not on the line.

        Examples
        --------
        >>> mu = ifs.iterate(ifs.System(["x/2", "x/2 + 1/2"], [0.25, 0.75]), grid=2, steps=1)
        >>> float(mu.cdf(0.5))
        0.25
        """
        points, totals = self._distribution("cdf")
        x = np.asarray(x, float)
        values = np.append(0, totals)[np.searchsorted(points, x, side="right")]
        return np.where(np.isnan(x), np.nan, values)[()]

    @proven_arithmetic
    def quantile(self, q: ArrayLike) -> float | Floats:
        """Gives the computed measure's least point whose cdf is at least q.

        `error_bound` does not cover this; `ifsfast.quantile` gives a proven value.

        Parameters
        ----------
        q : array_like
            Levels from 0 to 1.

        Returns
        -------
        float or ndarray
            Shaped like q.

        Raises
        ------
        InvalidSystemError
            If the measure is not on the line, or a level is out of range.

        Examples
        --------
        >>> mu = ifs.iterate(ifs.System(["x/2", "x/2 + 1/2"], [0.25, 0.75]), grid=2, steps=1)
        >>> float(mu.quantile(0.5))
        0.75
        """
        points, totals = self._distribution("quantile")
        levels = np.asarray(q, float)
        if not np.all((levels >= 0) & (levels <= 1)):
            raise InvalidSystemError(f"q is {quoted(q)}", "give levels from 0 to 1")
        return points[np.searchsorted(totals, levels)][()]

    def sample(self, n: int, rng: np.random.Generator | int | None = None) -> Floats:
        """Draws n of the points independently, with their weights as probabilities.

        Parameters
        ----------
        n : int
        rng : numpy.random.Generator or int, optional
            A generator, or a seed.

        Returns
        -------
        ndarray
            n × d.

        Raises
        ------
        LimitError
            If the sample does not fit in memory.

        Examples
        --------
        >>> ifs.solve(ifs.gallery.get("gmn"), tol=0.01).sample(5, rng=0).shape
        (5, 2)
        """
        n = whole(n, "n")
        require_memory(8 * n * (self.grid.dim + 3), f"a sample of {n}", "draw it in parts")
        chosen = np.random.default_rng(rng).choice(len(self), n, p=self._weights)
        return self._grid._net.points(self._keys[chosen])
