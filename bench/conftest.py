"""Times each row against its baseline, and prints the tables."""

import ctypes
import gc
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

ROWS: dict[str, list[dict[str, str]]] = {}


def _kilobytes(field: str) -> int:
    return int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def with_peak(job: Callable[[], Any]) -> tuple[Any, float]:
    """The result, and the bytes by which resident memory rose at most. For Linux."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = _kilobytes("VmRSS")
    return job(), 1024.0 * (_kilobytes("VmHWM") - before)


def seconds(job: Callable[[], Any]) -> float:
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def milliseconds(value: float) -> str:
    return f"{value * 1e3:,.0f} ms" if value >= 0.1 else f"{value * 1e3:.3g} ms"


class Race:
    def __init__(self, benchmark: Any) -> None:
        self.benchmark = benchmark

    def time(self, ours: Callable[[], Any], rounds: int) -> float:
        self.benchmark.pedantic(ours, rounds=rounds, warmup_rounds=1)
        return float(self.benchmark.stats["min"])

    def against(
        self, ours: Callable[[], Any], theirs: Callable[[], Any], rounds: int
    ) -> tuple[float, float]:
        """The best times of both. They take turns, so that a noisy spell slows both."""
        times: list[float] = []

        def their_turn() -> None:
            times.append(seconds(theirs))
            ours()  # their run has emptied the caches

        self.benchmark.pedantic(ours, setup=their_turn, rounds=rounds)
        self.benchmark.extra_info["baseline_seconds"] = min(times)
        return float(self.benchmark.stats["min"]), min(times)

    def report(self, table: str, row: dict[str, str]) -> None:
        stats = self.benchmark.stats
        row = row | {"Spread": f"{stats['median'] / stats['min'] - 1:.0%}"}
        ROWS.setdefault(table, []).append(row)
        self.benchmark.extra_info.setdefault("rows", []).append({"table": table, **row})


@pytest.fixture
def race(benchmark: Any) -> Race:
    return Race(benchmark)


def pytest_terminal_summary(terminalreporter: Any) -> None:
    for table, rows in ROWS.items():
        lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        terminalreporter.write(f"\n## {table}\n\n")
        for line in lines:
            terminalreporter.write(f"| {' | '.join(map(str.ljust, line, widths))} |\n")


@pytest.hookimpl(trylast=True)
def pytest_configure(config: Any) -> None:
    # The tables above replace the plugin's own, which has no baselines.
    config._benchmarksession.display = lambda reporter: None
