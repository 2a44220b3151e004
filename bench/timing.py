"""Timing, and the printing of ratios beside their targets."""

from __future__ import annotations

import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import nonstat_fast as nf

POINTS = 1 << 20
RESULTS = Path(__file__).parent / "results"
# The paper's K = 100, N = 5, l = L = 55, and values that are not special to any method.
PAPER = {"N": 5.0, "df_epoch": 10.0, "df_ensemble": 6.0}
GENERIC = {"N": 4.3, "df_epoch": 9.1, "df_ensemble": 5.7}
PEAK = """
import resource, sys
def peak():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
"""
# A child starts from its parent's peak, unless a small process stands between them.
RELAY = "import subprocess, sys; subprocess.run([sys.executable, '-c', *sys.argv[1:]], check=True)"


def families(shapes: dict[str, float]) -> dict[str, dict[str, float]]:
    """The arguments of Model for each family."""
    return {
        family: {k: v for (k, v), c in zip(shapes.items(), "A" + family, strict=True) if c == "A"}
        for family in ("GG", "GA", "AG", "AA")
    }


def sample(shapes: dict[str, float], size: int = POINTS) -> np.ndarray:
    return nf.Model(**shapes).marginal().rvs(size, np.random.default_rng(0))


def shapes_for(count: int) -> np.ndarray:
    """N, df_epoch and df_ensemble of so many laws, in the range of market data."""
    return np.random.default_rng(0).uniform([2, 5, 3], [10, 15, 10], (count, 3)).T.copy()


def best(*works: Callable[[], object], rounds: int = 25, warm: bool = True) -> list[float]:
    """The least time of each, in seconds. They take turns, so that all meet the same machine."""
    times = [math.inf] * len(works)
    for _ in range(rounds):
        for i, work in enumerate(works):
            if warm:
                work()
            start = time.perf_counter()
            work()
            times[i] = min(times[i], time.perf_counter() - start)
    return times


def on_threads(count: int, work: Callable[[], object]) -> float:
    with threadpool_limits(count):
        # A scheduler may wake a new thread on the caller's core, and take its time to move it.
        settled = time.perf_counter() + (0.5 if count > 1 else 0)
        while time.perf_counter() < settled:
            work()
        return best(work, rounds=3)[0]


@contextmanager
def on_one_core() -> Iterator[None]:
    """That of JAX's own thread, which is handed its work in half the time from there."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def on_average_core(work: Callable[[], object]) -> float:
    """One thread, at the mean speed of two cores: virtual ones differ from moment to moment."""
    if not hasattr(os, "sched_setaffinity"):
        return on_threads(1, work)
    allowed, times = os.sched_getaffinity(0), []
    for core in sorted(allowed)[:2]:
        os.sched_setaffinity(0, {core})
        times.append(on_threads(1, work))
    os.sched_setaffinity(0, allowed)
    return statistics.harmonic_mean(times)


def log_of(x: np.ndarray, out: np.ndarray) -> Callable[[], object]:
    """np.log at its best: on positive values, in place of an allocation."""
    positive = np.abs(x)
    return lambda: np.log(positive, out=out)


def python(code: str, *arguments: object) -> str:
    """The output of a fresh interpreter."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def peak_growth(setup: str, work: str) -> float:
    """The megabytes that some work adds to the peak memory of a fresh interpreter."""
    lines = PEAK, "import numpy as np, nonstat_fast as nf", setup, "start = peak()", work
    return float(python(RELAY, "\n".join([*lines, "print(peak() - start)"])))


def heading(text: str) -> None:
    print(f"\n{text}", flush=True)


def line(
    work: str, ratio: float, most: float | None = None, least: float | None = None, note: str = ""
) -> None:
    target = f"<= {most:g}" if most else f">= {least:g}" if least else ""
    met = (most is None or ratio <= most) and (least is None or ratio >= least)
    verdict = "" if not target else "ok" if met else "MISSED"
    print(f"  {work:52}{ratio:8.2f}  {target:8}{verdict:8}{note}".rstrip(), flush=True)


def micro(seconds: float) -> str:
    return f"{seconds * 1e6:,.0f} us"


def rate(seconds: float, points: int = POINTS) -> str:
    return f"{points / seconds / 1e6:,.{0 if points / seconds > 1e7 else 2}f} M points/s"
