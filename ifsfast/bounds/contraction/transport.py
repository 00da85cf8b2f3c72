"""The cost of moving a signed measure of no mass to zero (docs/bounds/contraction.md, Lemma 4).

Arrays have the axes (coordinate, word, box). Intervals `images` hold the atoms, and intervals
`masses` the gradients of their probabilities, whose exact sum is zero.
"""

import numpy as np

from ifsfast.base.rounding import UNIT, Floats, up
from ifsfast.symbolic.interval import Interval, magnitude


def _length(vectors: Floats) -> Floats:
    lengths: Floats = np.hypot.reduce(np.abs(vectors), axis=0)
    return lengths


def _along_the_line(centres: Floats, masses: Interval, slack: Floats) -> Floats:
    """The tree is the sorted atoms, and a gap carries all that lies to one side of it."""
    ranks = np.argsort(centres[0], axis=0)
    gaps = np.diff(np.take_along_axis(centres[0], ranks, 0), axis=0)
    lo, hi = (np.take_along_axis(end[0], ranks, 0) for end in masses)
    left = magnitude((lo.cumsum(0), hi.cumsum(0)))[:-1]
    right = magnitude((lo[::-1].cumsum(0), hi[::-1].cumsum(0)))[::-1][1:]
    cost: Floats = ((np.minimum(left, right) + slack) * gaps).sum(axis=0)
    return cost


def _by_last_letters(centres: Floats, masses: Interval, slack: Floats, maps: int) -> Floats:
    """Words that end alike have images close together, and meet at their mean."""
    cost, (lo, hi) = np.zeros_like(slack), masses
    while centres.shape[1] > 1:
        shape = len(centres), -1, maps, len(slack)
        siblings, lo, hi = centres.reshape(shape), lo.reshape(shape), hi.reshape(shape)
        centres = siblings.mean(axis=2)
        flows = _length(magnitude((lo, hi))) + slack
        cost += (flows * _length(siblings - centres[:, :, None])).sum(axis=(0, 1))
        lo, hi = lo.sum(axis=2), hi.sum(axis=2)
    return cost


def transport_cost(images: Interval, masses: Interval, maps: int) -> Floats:
    """At least |Σ mass · f(atom)| for every 1-Lipschitz f, on each box.

    The words are all those of one length, in the order of their last letters.
    """
    centres = images[0] / 2 + images[1] / 2
    radii = _length(np.maximum(images[1] - centres, centres - images[0]))
    sizes = magnitude(masses)
    slack = 2 * sizes.shape[1] * UNIT * sizes.sum(axis=(0, 1))  # the error of any sum of masses
    if len(centres) == 1:
        between = _along_the_line(centres, masses, slack)
    else:
        between = _by_last_letters(centres, masses, slack, maps)
    cost: Floats = up(between + (_length(sizes) * radii).sum(axis=0))
    return cost
