"""How much each method may work on a question. Nothing here can make a bound false.

A "second" here is a count of work (base/work.py), and no clock is read. So a call gives the same
answer however fast the machine is.
"""

import math
from collections.abc import Callable, Sequence
from typing import Self

from ifsfast._core import memory_limit
from ifsfast.base.arguments import whole
from ifsfast.base.precision import callers_precision
from ifsfast.base.work import UNITS_PER_SECOND, uncounted, work_done
from ifsfast.engine.progress import Progress, ProgressOption
from ifsfast.errors import InvalidSystemError, LimitError, quoted
from ifsfast.symbolic.scalars import real

DEFAULT_AIM = 1e-12
LEAST_TOLERANCE = 1e-290  # an error is a double, and its parts must not underflow
_NEAR_DOUBLE = 1e-13  # below this, leave room in the tolerance for rounding the value
# For one method: to do its best, and to meet a tolerance.
_CASUAL_SECONDS, _MOST_SECONDS = 2.5, 60.0
_TURN_SECONDS = 6.0  # a method that needs more waits until the others have had their turn
_PATIENCE_SECONDS = 0.4  # before that, the work is mostly overhead, and foretells nothing
_FORECAST_SHARE = 1 / 4  # of the most seconds: a forecast leaves room to be wrong
_LOOK_BACK = 4  # a trend is read over this factor in time


def tolerance(tol: object) -> float | None:
    if tol is None:
        return None
    value = real(tol, "tol")
    if not 0 < value < math.inf:
        raise InvalidSystemError(f"tol is {quoted(tol)}", "give a positive number, such as 1e-20")
    if value < LEAST_TOLERANCE:
        raise LimitError(f"tol is below the limit of {LEAST_TOLERANCE:g}", "use a larger one")
    return value


class Effort:
    """The goal of one call, its limits, and what stopped the methods that were tried."""

    def __init__(self, tol: object, max_memory: int | None, progress: ProgressOption) -> None:
        self.tol = tolerance(tol)
        self.goal = DEFAULT_AIM if self.tol is None else self.tol
        self.goal *= 0.5 if self.goal < _NEAR_DOUBLE else 0.98
        self.seconds = self._limit = _CASUAL_SECONDS if self.tol is None else _MOST_SECONDS
        self.max_memory = (
            None if max_memory is None else whole(max_memory, "max_memory, in bytes,", 1)
        )
        self.progress = Progress(progress) if progress else None
        self.best = self.first = math.inf  # the least and the first finite error
        self.cause = ""  # why the method that came nearest stopped
        self.obstacle = ""  # a fault of the question itself, which outranks that
        self.forecast = math.inf  # the least error that a method expects to reach within the limit
        self.begin()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *details: object) -> None:
        if self.progress:
            self.progress.close()
            if failure is None:
                self.progress(1.0)

    def begin(self) -> None:
        """Starts a method."""
        self._started, self._to_beat = work_done(), self.best
        self._needed = math.inf  # the seconds that it asked for, and did not get
        self._history: list[tuple[float, float]] = []

    def take_turns(self, methods: Sequence[Callable[[], bool]]) -> None:
        """Runs methods until one returns True. Slow ones run again, the most hopeful first."""
        forecasts: list[tuple[float, Callable[[], bool], float]] = []
        for method in methods:
            # A method starts afresh on its second turn, so it gives way only if another can run.
            is_alone = method is methods[-1] and all(row[0] > self._limit for row in forecasts)
            self.seconds = self._limit if is_alone else min(self._limit, _TURN_SECONDS)
            self.begin()
            if method():
                return
            forecasts.append((self._needed, method, self.spent()))
        self.seconds = self._limit
        for needed, method, _ in sorted(forecasts, key=lambda row: row[0]):
            self.begin()
            if needed <= self._limit and method():
                return
        if self.tol is not None:
            # The goal is out of reach. Methods that gave up at once now work as if it had none.
            tol, self.tol, self.seconds = self.tol, None, _CASUAL_SECONDS
            for needed, method, spent in forecasts:
                self.begin()
                if self._limit < needed < math.inf and 2 * spent < self.seconds and method():
                    break
            self.tol = tol

    def keep_turn(self) -> None:
        """For a method that is converging so fast that no other could do better."""
        self.seconds = self._limit

    def spent(self) -> float:
        return (work_done() - self._started) / UNITS_PER_SECOND

    def note(self, error: float) -> None:
        """Records an error that the method has reached."""
        self._history.append((self.spent(), error))
        self.best = min(self.best, error)
        self.first = error if math.isinf(self.first) else self.first
        gained = math.log(self.first / self.best) if self.goal < self.best < math.inf else 0
        self.report(gained and gained / math.log(self.first / self.goal))

    def report(self, share: float) -> None:
        if self.progress:
            with uncounted(), callers_precision():
                self.progress(share)

    def stop(self, cause: str) -> bool:
        """Records why the method ends. Returns False, for `return effort.stop(…)`."""
        if self.best < self._to_beat or not self.cause:
            self.cause = cause
        return False

    def affords(self, seconds: float) -> bool:
        """Whether the method may work for that much longer."""
        if (needed := self.spent() + seconds) <= self.seconds:
            return True
        self._needed = needed
        return self.stop("more would take too much work")

    def fits(self, size: float) -> bool:
        """Whether so many bytes may be used."""
        limit = memory_limit() if self.max_memory is None else self.max_memory
        if size > limit:
            self.forecast = math.inf
        return size <= limit or self.stop(f"more would not fit max_memory, {limit / 1e6:.3g} MB")

    def goes_on(self, error: float, growth: float, patience: float = _PATIENCE_SECONDS) -> bool:
        """Whether a method whose error falls as a power of time should take another step.

        That step multiplies the time spent by `growth`.
        """
        self.note(error)
        now = self.spent()
        if error <= self.goal:
            return False
        past = [record for record in self._history if 0 < record[0] <= now / _LOOK_BACK]
        if now < patience or not past or math.isinf(past[-1][1]):
            return self.affords(now * (growth - 1))
        then, before = past[-1]
        if not error < before:
            return self.stop("the error has stopped falling")
        # Without a tolerance, all that matters is to do better than the methods before.
        wanted = self.goal if self.tol is not None else min(error, self._to_beat)
        power = math.log(now / then) / math.log(before / error)
        self.forecast = min(
            self.forecast, error * (_FORECAST_SHARE * _MOST_SECONDS / now) ** (-1 / power)
        )
        return self.affords(
            now * max(growth - 1, math.expm1(min(100, power * math.log(error / wanted))))
        )
