"""The system: maps, probabilities and a domain."""

from __future__ import annotations

import html
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np

from ifsfast._core import check_domain
from ifsfast.base.rounding import Floats, proven_arithmetic
from ifsfast.base.wording import counted
from ifsfast.errors import InvalidSystemError, quoted
from ifsfast.grid import Box
from ifsfast.maps import Affine
from ifsfast.model.build import build_model
from ifsfast.model.functions import Function
from ifsfast.model.kinds import require_kind
from ifsfast.model.listing import listing
from ifsfast.model.maps import Map
from ifsfast.model.record import Model
from ifsfast.regions.orbits import is_valid_on_orbits
from ifsfast.regions.propose import find_box
from ifsfast.symbolic.scalars import Formula

# NumPy code or a compiled function, of one argument per variable.
Evaluator: TypeAlias = Callable[..., object]


class System:
    """An iterated function system (IFS): some maps, and a probability for each.

    In a generalized IFS (GIFS), each map takes m points and returns one; m is the *order*. A system
    cannot be changed, and can be pickled. `len()` is its number of maps, and `print` or a notebook
    shows the maps and probabilities as formulas.

    Parameters
    ----------
    maps : sequence
        A map is usually text with one formula per coordinate, such as "x/2, y/2 + 1/2". Numbers in
        text are exact, and the text is never run as code. A map may also be an `Affine`; a sequence
        with one text or SymPy expression per coordinate; a callable that takes one array per
        variable and returns one per coordinate; or a compiled function.
    probabilities : sequence, optional
        One per map: a number, a Fraction, text, a SymPy expression or a callable. They may depend
        on the position of the point, and may be zero. If their sum is within 1e-3 of 1, they are
        divided by it. By default all maps are equally likely.
    domain : sequence of (lo, hi), optional
        The box on which grids are laid, as one pair of ends per axis. By default a box is found
        around the attractor, but with callables you must give one. A result that is computed to a
        tolerance may lie on a wider box.
    variables : str or sequence of str, optional
        The names of the coordinates, with one string for each point that a map takes. So "x y" is
        an IFS of the plane, ["x", "y"] a GIFS of the line, and ["x1 y1", "x2 y2"] a GIFS of the
        plane. By default a map takes one point, with the coordinates x, y and z, or x1, x2, … in
        more than three dimensions. An `Affine` sets the order by the shape of its matrix.
    lipschitz : float or sequence, optional
        For maps that are callables: the largest factor by which each can stretch a distance. The
        error bound assumes that these are true. Give one entry per map, which is a number or None.
        For a GIFS a number applies to each argument, or you can give a list with one per argument.
    transitions : sequence of sequences, optional
        For an IFS, in place of `probabilities`: entry [i][j] is the probability that map j is
        applied right after map i. Results describe the long-run behaviour of this Markov chain,
        which must have only one stationary distribution.
    name : str, optional
        A label, which is shown when the system is printed.
    complex : bool, optional
        If true, the variables are complex, and the default one is z. Each map is then an `Affine`
        of the plane, or one formula in which i, I or j is the imaginary unit. Roots, powers and
        logarithms are the principal ones. `dim` is 2.
    noise : mapping of str to str, optional
        Random variables that the maps' formulas may use, by name. They are independent, and are
        drawn anew at each step. Each is "uniform(lo, hi)", "normal(mean, standard deviation)" or
        "exponential(mean)". The probabilities must then be constant or be given by `transitions`,
        and the maps cannot be complex or callables.

    Attributes
    ----------
    maps, transitions, noise
        In a form that can be passed to `System` again. The last two may be None.
    probabilities
        Floats for those that are constant, and otherwise their text or callable. With
        `transitions`, they are the chain's stationary probabilities.
    domain, name
        As given, except that a domain is found if none was given.
    dim : int
        The number of coordinates of a point.
    order : int
        The number of points that a map takes.

    Raises
    ------
    InvalidSystemError
        If an argument makes no sense, or a domain is needed and none is found.
    LimitError
        If the dimension, the order, the number of maps or a formula is too large.

    Examples
    --------
    >>> ifs.System(["x/3", "x/3 + 2/3"], ["1/4", "3/4"], name="cantor")
    <System 'cantor': IFS, 2 maps in dimension 1>
    >>> ifs.System(["x/3 + y/4", "x*y/2"], variables=["x", "y"], domain=[(0, 1)]).order
    2
    >>> ifs.System(["(1 + i)z/2", "1 - (1 - i)z/2"], complex=True).dim
    2
    >>> ifs.System(["x/2 + w"], noise={"w": "normal(0, 1)"})
    <System: IFS with noise w, 1 map in dimension 1>
    """

    __slots__ = ("_model",)

    @proven_arithmetic
    def __init__(
        self,
        maps: Iterable[Affine | Formula | Iterable[Formula] | Evaluator],
        probabilities: Iterable[Formula | Evaluator] | None = None,
        *,
        domain: Iterable[Iterable[Formula]] | Iterable[Formula] | None = None,
        variables: str | Iterable[Formula | Iterable[Formula]] | None = None,
        lipschitz: Formula | Iterable[Formula | Iterable[Formula] | None] | None = None,
        transitions: Iterable[Iterable[Formula]] | None = None,
        name: str | None = None,
        complex: bool = False,
        noise: Mapping[str, str] | None = None,
    ) -> None:
        model = build_model(
            maps,
            probabilities,
            domain=domain,
            variables=variables,
            transitions=transitions,
            lipschitz=lipschitz,
            name=name,
            is_complex=complex,
            noise=noise,
        )
        self._model = model if model.given_domain else replace(model, domain=_default_domain(model))
        if not model.probabilities.constant and not model.probabilities.functions:
            try:
                model.probabilities.at(self._model.probe(256))
            except InvalidSystemError:  # they need to be valid only where the system lives
                if not is_valid_on_orbits(self._model):
                    raise

    @property
    def dim(self) -> int:
        """The number of coordinates of a point."""
        return self._model.dim

    @property
    def order(self) -> int:
        """The number of points that a map takes: 1 for an IFS."""
        return self._model.order

    @property
    def domain(self) -> Box:
        """The box, given or found, as a pair (lo, hi) of floats per axis."""
        return self._model.domain

    @property
    def name(self) -> str | None:
        """As given, or as the gallery or the file has it."""
        return self._model.name

    @property
    def maps(self) -> tuple[Affine | str | Evaluator, ...]:
        """Each is an `Affine` or a callable, as given, or one text for all coordinates."""
        definitions = (item.definition for item in self._model.maps)
        return tuple(", ".join(d) if isinstance(d, tuple) else d for d in definitions)

    @property
    def transitions(self) -> tuple[tuple[float | str, ...], ...] | None:
        """The rows as given, in floats or exact text; None without a chain."""
        chain = self._model.transitions
        return tuple(map(tuple, chain.definitions)) if chain else None

    @property
    def noise(self) -> Mapping[str, str] | None:
        """The law of each noise variable; None without noise."""
        laws = {drawn.name: drawn.definition for drawn in self._model.noise}
        return MappingProxyType(laws) if laws else None

    @property
    def probabilities(self) -> tuple[float | str | Evaluator, ...]:
        """Normalised floats; those that depend on place are their text or callable.

        With `transitions` they are the stationary probabilities.
        """
        p = self._model.probabilities
        return tuple(
            definition if varies else value
            for definition, varies, value in zip(
                p.definitions, p.varying, p.values.tolist(), strict=True
            )
        )

    def __len__(self) -> int:
        return len(self._model.maps)

    def __repr__(self) -> str:
        kind = "IFS" if self.order == 1 else f"GIFS of order {self.order}"
        if self._model.noise:
            kind += " with noise " + " ".join(drawn.name for drawn in self._model.noise)
        title = "" if self.name is None else f" {self.name!r}"
        return f"<System{title}: {kind}, {counted(len(self), 'map')} in dimension {self.dim}>"

    def __str__(self) -> str:
        rows = (f"  {label}: {text}" for label, text in listing(self._model))
        return "\n".join([repr(self)[1:-1], *rows])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (self._model.definition(), self._model.domain)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and self._model.definition() == other._model.definition()

    def __hash__(self) -> int:
        return hash((self._model.name, self._model.names, self._model.domain, len(self)))

    @proven_arithmetic
    def extension(self) -> System:
        """Turns a GIFS into an ordinary IFS whose state is the last m points of an orbit.

        For order m = 2, each map f becomes (x, y) ↦ (y, f(x, y)). A marginal of the new system's
        measure is the distribution of an orbit from `chaos_game`. That is called the projected
        measure, and differs from the invariant measure of the GIFS.

        Returns
        -------
        System
            Of order 1 and dimension m·d. An IFS is its own extension.

        Raises
        ------
        InvalidSystemError
            For a GIFS with `complex=True` or with noise.
        LimitError
            If m·d is above the limit on the dimension.

        Examples
        --------
        >>> ifs.gallery.get("gifs-line").extension()
        <System 'gifs-line extension': IFS, 2 maps in dimension 2>
        """
        if self.order == 1:
            return self
        require_kind(self._model, "extension")
        names = [name for argument in self._model.names for name in argument]
        definition = self._model.definition()
        definition["maps"] = [_shifted(item, names, self.dim) for item in self._model.maps]
        definition["variables"] = " ".join(names)
        definition["name"] = self.name and f"{self.name} extension"
        definition["domain"] = self.domain * self.order if self._model.given_domain else None
        definition["lipschitz"] = self._model.lipschitz and [
            row and math.hypot(1, *row) * (1 + 1e-15) for row in self._model.lipschitz
        ]
        return System(**definition)


def _default_domain(model: Model) -> Box:
    if model.is_affine:
        try:
            return model.frame().box
        except InvalidSystemError:
            if model.dim != 2 or model.arrays().coefficients[..., -1].any():
                raise
            return ((-1.0, 1.0),) * 2  # bare matrices, which `lyapunov` takes even if they expand
    hint = "give domain=[(lo, hi), …] (--domain LO,HI)"
    if model.has_callables:
        raise InvalidSystemError("a system with callables needs a domain", hint)
    if (box := find_box(model)) is None:
        raise InvalidSystemError(
            "no box was found: trial orbits escaped, did not settle, or met a point where a map is "
            "undefined",
            f"check the formulas, or {hint}",
        )
    check_domain(box)
    return box


def model_of(system: object) -> Model:
    """What the later stages work on. Raises if the argument is no `System`."""
    if not isinstance(system, System):
        raise InvalidSystemError(
            f"the system is {quoted(system)}",
            "give a System, or one from gallery.get or read_system",
        )
    return system._model


def given_state(system: System, state: Any) -> System:
    """A stand-in whose measure is that given the last map. It is not for users to hold."""
    stand_in = System.__new__(System)
    stand_in._model = model_of(system).given(state)
    return system if state is None else stand_in


def rebuilt(system: System, **changes: Any) -> System:
    """The system with some of its arguments replaced."""
    return given_state(System(**system._model.definition() | changes), system._model.state)


def restore(definition: dict[str, Any], box: Box) -> System:
    """A stored system, on the box that it had, even if that was found and not given."""
    arguments: dict[str, Any] = definition | {"domain": box}
    system = System(**arguments)
    system._model = replace(system._model, given_domain=definition.get("domain") is not None)
    return system


@dataclass(frozen=True)
class _Shift:
    """A callable's part in an extension. It is a class so that it pickles."""

    function: Function

    def __call__(self, *x: Floats) -> list[Floats]:
        return [*x[self.function.outputs :], *self.function.evaluate(np.array(x))]


def _shifted(item: Map, names: list[str], dim: int) -> Any:
    if item.function:
        return _Shift(item.function)
    if not isinstance(item.definition, Affine):
        return [*names[dim:], *item.definition]
    matrix, offset = item.definition._arguments()
    kept = range(dim, len(names))
    shift = [[int(column == row) for column in range(len(names))] for row in kept]
    return Affine([*shift, *matrix], [*[0] * len(kept), *offset])
