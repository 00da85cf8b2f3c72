"""Constants of several sweeps, by a recurrence on cells (docs/bounds/contraction.md, Lemma 3).

Its cost grows with the number of maps, and not with the number of words.
"""

from collections.abc import Iterator

import numpy as np

from ifsfast.base.rounding import Floats, up
from ifsfast.bounds.contraction.slopes import Slopes
from ifsfast.regions.cover import Cover
from ifsfast.regions.partition import Partition

_CELLS_ON_THE_LINE = 512  # the constants then exceed the truth by about a hundredth
_CELLS = 4096
_MOST_IMAGES = 500_000  # maps × cells: about a third of a second


def _window_maxima(values: Floats, levels: int) -> Floats:
    """Entry (l, cell) is the largest value in the cube of side 2^l that begins at the cell."""
    tables = [values]
    for level in range(levels):
        table, reach = tables[-1].copy(), 1 << level
        for axis in range(values.ndim):
            rows = table.swapaxes(0, axis)
            rows[:-reach] = np.maximum(rows[:-reach], rows[reach:])
        tables.append(table)
    return np.array(tables)


class CellSlopes:
    """Each active map's slope on each cell of the domain, and a block that holds the cell's image.

    There are fewer cells if each is to be looked up for so many `functions`.
    """

    def __init__(self, slopes: Slopes, functions: int = 1) -> None:
        model, count = slopes.model, len(slopes.active)
        most = _CELLS if model.dim > 1 else _CELLS_ON_THE_LINE
        cells = Partition.even(model.domain, min(most, _MOST_IMAGES // (count * functions)))
        every, images = cells.boxes(), Cover([*slopes.formulas.values()], cells).images()
        self.slopes = np.empty((count, len(every)))
        levels, firsts = np.empty((2, count, len(every)), np.intp)
        for row, j in enumerate(slopes.active):
            with np.errstate(all="ignore"):
                self.slopes[row] = slopes.norms(j, every.afresh())[0]
            first, last = cells.span(*images[row])
            levels[row] = np.frexp((last - first).max(axis=0))[1]  # 2^level > last − first
            firsts[row] = np.ravel_multi_index(tuple(first), cells.shape)
        self._places, self._deepest = levels * len(every) + firsts, int(levels.max())
        self._shape = cells.shape

    def composed(self, constants: Floats) -> Floats:
        """Per map and cell, about a constant of g∘φ_j, from those of g. It is rounded once."""
        largest = _window_maxima(constants.reshape(self._shape), self._deepest).take(self._places)
        with np.errstate(all="ignore"):
            return np.fmin(self.slopes * largest, np.inf)


def constants_by_cells(slopes: Slopes) -> Iterator[float]:
    """L_1, L_2, ... without end, for an IFS of formulas whose probabilities do not vary."""
    cells = CellSlopes(slopes)
    probabilities = np.array([[slopes.probability(j)] for j in slopes.active])
    constants = np.ones(cells.slopes.shape[1])
    while True:
        with np.errstate(all="ignore"):
            terms = probabilities * cells.composed(constants)
            constants = up(terms.max(axis=0) if slopes.sets else terms.sum(axis=0))
        yield float(constants.max())
