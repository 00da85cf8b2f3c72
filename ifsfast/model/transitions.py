"""The Markov chain that chooses the maps (docs/bounds/switching.md)."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from ifsfast import _core
from ifsfast.base.arguments import listed
from ifsfast.base.rounding import TINY
from ifsfast.errors import InvalidSystemError, quoted
from ifsfast.symbolic.expression import Expr
from ifsfast.symbolic.scalars import Written, scalar, written

T = TypeVar("T", float, Fraction)
_MOST_ENTRY = 1e300


def _entry(value: Written, label: str) -> Fraction:
    number = scalar(value, label)
    if isinstance(number, Expr):
        raise InvalidSystemError(
            f"{label} is {quoted(value)}, which is not rational", "give a fraction or a float"
        )
    if not 0 <= number <= _MOST_ENTRY:
        raise InvalidSystemError(f"{label} is {quoted(value)}", "make it a number from 0 to 1")
    return Fraction(number)


def _label(i: int, j: int) -> str:
    return f"transitions[{i}][{j}]"


def _balance(weights: list[list[int]], recurrent: bytes) -> list[int]:
    """Whole numbers y, such that the flows y_i·w_ij into each map sum to those out of it."""
    from flint import fmpz_mat

    members, result = [j for j, flag in enumerate(recurrent) if flag], [0] * len(weights)
    equations = [[weights[i][j] - (i == j) * sum(weights[i]) for i in members] for j in members]
    equations[0] = [1] + [0] * (len(members) - 1)  # the others imply the one that it replaces
    solution: Any = fmpz_mat(equations).solve(fmpz_mat([[entry] for entry in equations[0]]))
    for i, value in zip(members, solution.numer_denom()[0].entries(), strict=True):
        result[i] = int(value)
    return result


def _rounded(part: int, total: int) -> float:
    """Only an exact zero may be skipped as one."""
    return max(part / total, TINY) if part else 0.0


class Transitions:
    """A checked matrix with one closed class, and what follows from it exactly.

    `weights[i]` is row i in whole numbers.
    """

    def __init__(self, given: Any, count: int, order: int) -> None:
        _core.check_chain_size(count, order)
        table = [listed(row, "a row of transitions") for row in listed(given, "transitions")]
        if {len(table), *map(len, table)} != {count}:
            raise InvalidSystemError(
                f"transitions is not {count} × {count}", "give a row and a column for each map"
            )
        self.definitions = [
            [written(item, _label(i, j)) for j, item in enumerate(row)]
            for i, row in enumerate(table)
        ]
        rows = [
            [_entry(item, _label(i, j)) for j, item in enumerate(row)]
            for i, row in enumerate(self.definitions)
        ]
        floats = [[_rounded(*p.as_integer_ratio()) for p in row] for row in rows]
        self.recurrent = _core.check_transitions(np.array(floats))  # a flag for each map
        self.weights = []
        for row in rows:
            common = math.lcm(*(p.denominator for p in row))
            numbers = [p.numerator * (common // p.denominator) for p in row]
            divisor = math.gcd(*numbers)
            self.weights.append([n // divisor for n in numbers])
        self.has_memory = any(row != self.weights[0] for row in self.weights)
        self.has_floats = any(isinstance(p, float) for row in self.definitions for p in row)
        self._balance = _balance(self.weights, self.recurrent)
        self._visits = [y * sum(row) for y, row in zip(self._balance, self.weights, strict=True)]

    def stationary(self, divide: Callable[[int, int], T]) -> list[T]:
        total = sum(self._visits)
        return [divide(visits, total) for visits in self._visits]

    def probabilities(self) -> list[Written]:
        """For the system without the chain. They are exact only if it has no memory."""
        return [*self.stationary(_rounded)] if self.has_memory else self.definitions[0]

    def states(
        self, last: int | None, divide: Callable[[int, int], T]
    ) -> tuple[list[tuple[T, ...]], list[int]]:
        """The distinct laws of the map applied last, and for each map the law of the one before.

        The first law is the stationary one, or that which is sure of map `last`.
        """
        maps = range(len(self.weights))
        first = self.stationary(divide) if last is None else [divide(j == last, 1) for j in maps]
        numbers, preceding = {tuple(first): 0}, [0] * len(maps)
        for j in filter(self._visits.__getitem__, maps):
            flows = (y * row[j] for y, row in zip(self._balance, self.weights, strict=True))
            law = tuple(divide(flow, self._visits[j]) for flow in flows)
            preceding[j] = numbers.setdefault(law, len(numbers))
        return list(numbers), preceding

    def rounded_states(self, last: int | None) -> tuple[list[tuple[float, ...]], list[int]]:
        return self.states(last, _rounded)

    def forward(self) -> list[list[float]]:
        """The normalised matrix, in floats."""
        rows = zip(self.weights, map(sum, self.weights), strict=True)
        return [[weight / total for weight in row] for row, total in rows]
