"""The default threads against one, as a service calls us: after a pause, on a shared machine."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial

import numpy as np
from threadpoolctl import ThreadpoolController
from timing import GENERIC, heading, line, micro, sample, shapes_for

import nonstat_fast as nf

PAUSE = 0.02  # seconds, after which every thread sleeps and the caches are cold


@contextmanager
def _busy_core() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as process:
        try:
            yield
        finally:
            process.kill()


def _times(work: Callable[[], object], rounds: int, pause: float) -> np.ndarray:
    """[round, one thread or all]. They take turns, so that both meet the same machine."""
    controller, times = ThreadpoolController(), np.empty((rounds, 2))
    work()
    for row in times:
        for i, threads in enumerate((1, os.cpu_count())):
            with controller.limit(limits=threads, user_api="openmp"):
                time.sleep(pause)
                start = time.perf_counter()
                work()
                row[i] = time.perf_counter() - start
    return times


def _works() -> dict[str, Callable[[], object]]:
    law, works = nf.Model(**GENERIC).marginal(), {}
    for size in (10_000, 100_000, 300_000, 1_000_000):
        x = sample(GENERIC, size)
        works[f"logpdf, {size:,}"] = partial(law.logpdf, x, out=np.empty(size))
    x = sample(GENERIC, 100_000)
    works["loglik, 100,000"] = partial(nf.loglik, x, **GENERIC)
    works["log_kv, 10,000"] = partial(nf.special.log_kv, 2.3, np.abs(x[:10_000]))
    works["a law for each of 10,000"] = partial(nf.logpdf, x[:10_000], *shapes_for(10_000))
    return works


def after_a_pause() -> None:
    works = _works()
    for label, load in (("alone", nullcontext), ("beside a busy core", _busy_core)):
        heading(f"After a pause, {label}: time of the default threads / one")
        with load():
            for name, work in works.items():
                times = _times(work, 100, PAUSE)
                mean, slow = times.mean(axis=0), np.quantile(times, 0.9, axis=0)
                line(f"{name}, mean", mean[1] / mean[0], 1.3, note=f"one: {micro(mean[0])}")
                line(f"{name}, 90th percentile", slow[1] / slow[0], 1.3)
    heading("A long call after a pause: speed of the default threads / one")
    x = sample(GENERIC, 1 << 24)
    times = _times(partial(nf.Model(**GENERIC).marginal().cdf, x, out=np.empty_like(x)), 15, PAUSE)
    line("cdf, 2^24 points", np.divide(*np.median(times, axis=0)), least=1.7)
