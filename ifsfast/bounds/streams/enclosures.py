"""Enclosures of a box under curved words (docs/bounds/streams.md, "Windows of formulas").

A table has a column for each set: the corners of a box, the centre of a ball, and the rows below.
The box and the ball both hold the exact and the computed images. The centre lies in the box.
"""

import numpy as np

from ifsfast.base.rounding import Floats, up
from ifsfast.bounds.streams.links import Wholes
from ifsfast.bounds.streams.setting import Setting
from ifsfast.regions.partition import subdivided
from ifsfast.symbolic.interval import Boxes, enclosures

# The ball's radius; at least the word's slope and the error of computing an image; a typical slope.
RADIUS, SLOPE, ERROR, GUESS = range(-4, 0)
_ADDED = np.array([[2], [0], [1], [0]])  # letters' errors; a ball takes the centre's and a point's
_PIECES, _SHORT_WORDS = 64, 1024
_EVEN = 1.03  # slopes within this factor of their least are not worth enclosing


def corners_and_centre(table: Floats) -> tuple[Floats, Floats, Floats]:
    dim = (len(table) + RADIUS) // 3
    return table[:dim], table[dim : 2 * dim], table[2 * dim : 3 * dim]


def _outward(lo: Floats, hi: Floats, room: Floats | float) -> tuple[Floats, Floats]:
    return np.nextafter(lo - room, -np.inf), np.nextafter(hi + room, np.inf)


def _length(vectors: Floats) -> Floats:
    return up(np.asarray(np.hypot.reduce(np.abs(vectors), axis=0)))


def _joined(table: Floats, pieces: int) -> Floats:
    """One column for each run of so many."""
    table = table.reshape(len(table), -1, pieces)
    lo, hi, centres = corners_and_centre(table)
    lo, hi = lo.min(axis=2), hi.max(axis=2)
    centre = (lo / 2 + hi / 2).clip(lo, hi)
    radius = up(_length(centres - centre[:, :, None]) + table[RADIUS]).max(axis=1)
    radius = np.fmin(radius, _length(np.maximum(hi - centre, centre - lo)))
    return np.vstack([lo, hi, centre, radius, table[SLOPE:GUESS].max(axis=2), table[GUESS].mean(1)])


class WordEnclosures:
    """Intervals are loose on large boxes, so the first letters are applied to X piece by piece."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.error = setting, setting.letter_error(0)
        self.steepest = np.fmin(setting.cells.slopes, np.inf).max(axis=1)
        self.is_even = bool((self.steepest <= _EVEN * setting.cells.slopes.min(axis=1)).all())
        cells, letters = subdivided(setting.box, _PIECES), range(len(setting.active))
        start = np.array([[0.0], [1], [0], [1]]) + np.zeros(len(cells))
        table = np.vstack([cells.lo, cells.hi, (cells.lo / 2 + cells.hi / 2), start])
        lo, hi, centre = corners_and_centre(table)
        centre[:] = centre.clip(lo, hi)
        table[RADIUS] = _length(np.maximum(hi - centre, centre - lo))
        # By length. The letter that is applied first varies fastest.
        self.short = [_joined(table, len(cells))]
        with np.errstate(all="ignore"):
            while max(2, len(letters)) ** len(self.short) <= _SHORT_WORDS:
                table = np.hstack([self._mapped(letter, table) for letter in letters])
                self.short.append(_joined(table, len(cells)))

    def _mapped(self, letter: int, table: Floats) -> Floats:
        setting, count, error = self.setting, table.shape[1], self.error
        j, least, most = setting.active[letter], setting.lo[:, None], setting.hi[:, None]
        lo, hi, centre = corners_and_centre(table)
        boxes = Boxes(np.hstack([lo, centre]), np.hstack([hi, centre]))
        lo, hi = _outward(*enclosures(boxes, setting.slopes.formulas[j]), error)
        lo, hi = np.fmin(np.fmax(lo, least), most), np.fmax(np.fmin(hi, most), least)
        slopes = np.zeros(2 * count) + setting.slopes.norms(j, boxes)[0]
        slopes = np.fmin(slopes, self.steepest[letter])
        slope, centre = slopes[:count], lo[:, count:]
        radius = up(slope * table[RADIUS] + (hi[:, count:] - centre).sum(axis=0) + error)
        below, above = _outward(centre, centre, radius)
        lo, hi = np.fmax(lo[:, :count], below), np.fmin(hi[:, :count], above)
        rest = up(slope * table[SLOPE]), up(slope * table[ERROR] + error)
        return np.vstack(
            [lo, hi, centre.clip(lo, hi), radius, *rest, slopes[count:] * table[GUESS]]
        )

    def _moved(self, letter: int, balls: Floats) -> Floats:
        """The same for the rows from the centre on, with the map's steepest slope."""
        setting, slope, j = self.setting, self.steepest[letter], self.setting.active[letter]
        result, centre = np.empty_like(balls), balls[:RADIUS]
        if setting.model.maps[j].coefficients:
            rows = setting.lowered.coefficients[j]
            centre = np.einsum("ij,jk->ik", rows[:, :-1], centre) + rows[:, -1:]
        else:
            centre = setting.model.image(j, centre)
        centre.clip(setting.lo[:, None], setting.hi[:, None], out=result[:RADIUS])
        result[RADIUS:] = balls[RADIUS:] * up(slope) + up(self.error * _ADDED)
        return result

    def _apply(self, letters: Wholes, table: Floats) -> None:
        for letter in np.flatnonzero(np.bincount(letters)).tolist():
            chosen = letters == letter
            part = table if chosen.all() else table.compress(chosen, axis=1)
            images = self._moved(letter, part) if self.is_even else self._mapped(letter, part)
            if part is table:
                table[:] = images
            else:
                table[:, np.flatnonzero(chosen)] = images

    def of(self, words: Wholes, parents: Wholes, letters: Wholes, lengths: Wholes) -> Floats:
        """The table for these words. Each has a parent and a last letter, but 0, the empty word."""
        order = np.argsort(-lengths[words], kind="stable")
        rest, places, count = words[order], np.zeros_like(words), len(self.setting.active)
        table = np.repeat(self.short[0], len(words), axis=1)
        for length, short in enumerate(self.short[1:]):
            going = rest > 0
            places += going * letters[rest] * count**length
            table[:, going], rest = short[:, places[going]], parents[rest]
        (lo, hi, centre), left = corners_and_centre(table), lengths[rest]
        rows = table[2 * len(lo) :] if self.is_even else table
        with np.errstate(all="ignore"):
            # Going by the letters left keeps words together in what they begin with.
            for depth in range(left[0], 0, -1):
                longer = slice(int((left >= depth).sum()))
                self._apply(letters[rest[longer]], rows[:, longer])
                rest[longer] = parents[rest[longer]]
            if self.is_even:
                ends = _outward(centre, centre, table[RADIUS])
                lo[:, left > 0], hi[:, left > 0] = (end[:, left > 0] for end in ends)
        return table[:, np.argsort(order)]
