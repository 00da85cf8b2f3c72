"""Curved words whose cylinders meet a window (docs/bounds/streams.md, "Windows of formulas")."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ifsfast import _core
from ifsfast.base.rounding import UNIT, Floats, up
from ifsfast.bounds.streams.enclosures import (
    ERROR,
    GUESS,
    RADIUS,
    SLOPE,
    WordEnclosures,
    corners_and_centre,
)
from ifsfast.bounds.streams.levels import Levels
from ifsfast.bounds.streams.links import Links, Wholes, level_links, node_of
from ifsfast.grid import Box

_UNDERFLOW = 1e-280  # more than all the weights of a stream can lose to it


class Sizes(NamedTuple):
    """One entry for each cylinder that may meet the window."""

    words: Wholes
    inside: NDArray[np.bool_]
    diameters: Floats
    slopes: Floats  # at least the word's Lipschitz constant
    errors: Floats  # of computing an image
    guesses: Floats  # at the word's typical slope; they only steer

    def where(self, chosen: NDArray[np.bool_]) -> "Sizes":
        return Sizes._make(column[chosen] for column in self)


class WindowTerms(NamedTuple):
    inherited: float
    rounding: float
    edge: float
    mass: float
    mass_error: float


class Cylinders:
    """A cut, less the words that miss the window. The setting's box must be all of X.

    Words are numbers, each higher than its parent, which lacks its last letter. 0 is the empty one.
    """

    def __init__(self, enclosures: WordEnclosures, window: Box) -> None:
        self.enclosures, self.setting, self.window = enclosures, enclosures.setting, window
        self.diameter = _core.Net(window, [1] * len(window)).diameter
        self.parents, self.states, self.lengths = np.zeros((3, 1), np.intp)
        self.letters, self.factors, self.masses = np.full(1, -1), np.ones(1), np.ones(1)
        self.sizes = self._enclosed(self.split(np.zeros(1, np.intp)))

    def split(self, words: Wholes) -> Wholes:
        """All their extensions by a letter, which are not yet in the cut."""
        setting, first = self.setting, len(self.parents)
        rows, letters = np.nonzero(setting.laws[self.states[words]])
        parents = words[rows]
        factors = setting.laws[self.states[parents], letters]
        self.parents = np.append(self.parents, parents)
        self.letters = np.append(self.letters, letters)
        self.states = np.append(self.states, setting.before[letters])
        self.lengths = np.append(self.lengths, self.lengths[parents] + 1)
        self.factors = np.append(self.factors, factors)
        self.masses = np.append(self.masses, self.masses[parents] * factors)
        return np.arange(first, len(self.parents))

    def replace(self, chosen: NDArray[np.bool_], words: Wholes) -> None:
        """`words` must have come from splitting the chosen cylinders, once or more."""
        parts = zip(self.sizes.where(~chosen), self._enclosed(words), strict=True)
        self.sizes = Sizes._make(map(np.concatenate, parts))

    def _enclosed(self, words: Wholes) -> Sizes:
        table = self.enclosures.of(words, self.parents, self.letters, self.lengths)
        (lo, hi, _), (least, most) = corners_and_centre(table), np.array(self.window).T[:, :, None]
        diameters = np.fmin(up(np.hypot.reduce(hi - lo, axis=0)), 2 * table[RADIUS])
        inside = ((lo >= least) & (hi <= most)).all(axis=0)
        sizes = Sizes(words, inside, diameters, *np.fmin(table[[SLOPE, ERROR, GUESS]], np.inf))
        return sizes.where(~((hi < least) | (lo > most)).any(axis=0))

    def links(self, steps: Wholes, levels: Wholes) -> Links:
        """Sends each cylinder's level through its word. Those on the edge must have level 0."""
        setting, words = self.setting, self.sizes.words
        below = level_links(setting, steps, levels, self.states[words])
        used, parents = np.zeros(len(self.parents), bool), self.parents[words]
        while len(parents := np.unique(parents[~used[parents]])):
            used[parents] = True
            parents = self.parents[parents]
        inner, root = np.flatnonzero(used)[1:], (levels.max() + 1) * len(setting.laws) + len(used)
        every = np.append(words, inner)
        shares = np.append(self._shares(), np.ones(len(inner)))
        above = Links(
            np.append(node_of(setting, levels, self.states[words]), root - inner),
            root - self.parents[every],
            self.letters[every],
            self.factors[every] * shares,
        )
        return Links._make(map(np.concatenate, zip(below, above, strict=True)))

    def _shares(self) -> Floats:
        return np.where(self.sizes.inside | self.setting.sets, 1, 0.5)

    def terms(self, errors: Levels, levels: Wholes) -> WindowTerms:
        """The bound for the stream of `links`, but for projecting its result onto the window.

        It holds if the letters' error is finite.
        """
        setting, sizes, heights = self.setting, self.sizes, range(int(levels.max()) + 1)
        inherited = sizes.slopes * np.array([errors.inherited(k) for k in heights])[levels]
        drifts = np.array([errors.drift(k, 0) for k in heights])[levels]
        with np.errstate(invalid="ignore"):
            rounding = sizes.slopes * drifts + sizes.errors
        by_box = ~(inherited + rounding < sizes.diameters)
        inherited = np.where(by_box, sizes.diameters, inherited)
        rounding = np.where(by_box, 0, rounding)
        if setting.sets:
            return WindowTerms(up(float(inherited.max())), up(float(rounding.max())), 0, 1, 0)
        lowered, masses = setting.lowered, self.masses[sizes.words]
        each = lowered.relative_error or (
            2 * lowered.probability_error / setting.laws[setting.laws > 0].min()
        )
        letters = int((self.lengths[sizes.words] + levels).max())
        relative = math.expm1(min(700, (letters + 2) * (each + 2 * UNIT)))
        mass, most = math.fsum(masses * self._shares()), up(masses * (1 + relative) + _UNDERFLOW)
        mass_error = up(math.fsum(masses[~sizes.inside]) / 2 + relative * math.fsum(most))
        mass_error += _UNDERFLOW
        per_mass = 1 / (mass - mass_error) if mass > mass_error else math.inf
        return WindowTerms(
            up(math.fsum(most * inherited) * per_mass),
            up(math.fsum(most * rounding) * per_mass),
            up(self.diameter * mass_error * per_mass),
            mass,
            mass_error,
        )
