"""Fits, the whole analysis, memory, start-up and Dask."""

from __future__ import annotations

import resource
import sys
import tempfile
import time
import timeit
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import PAPER, PEAK, RELAY, best, heading, line, python

import nonstat_fast as nf


def footprint() -> None:
    heading("Peak memory beyond input and output, in MB")
    code = """
import numpy as np, nonstat_fast as nf
x, out = np.empty(int(sys.argv[1])), np.ones(int(sys.argv[1]))
np.random.default_rng(0).standard_normal(out=x)
law, fit, start = nf.Model(5, 10, 6).marginal(), nf.fit, peak()
law.logpdf(x, out=out)
print(peak() - start)
fit(x, "AA")
print(peak() - start)
"""
    for size in (10**7, 10**8):
        grown = python(RELAY, PEAK + code, size).split()
        for name, megabytes in zip(("logpdf", "logpdf and fit"), grown, strict=True):
            line(f"{name}, {size:.0e} points", float(megabytes))


def start_up() -> None:
    heading("Import")
    code = "import time; t = time.perf_counter(); import {}; print(time.perf_counter() - t)"
    runs = [[float(python(code.format(m))) for m in ("nonstat_fast", "numpy")] for _ in range(9)]
    ours, numpy = np.min(runs, axis=0)
    line("nonstat_fast time / numpy", ours / numpy, 2, note=f"{ours * 1e3:.0f} ms")


def _write_prices(path: Path, rows: int, series: int = 504) -> None:
    """Daily prices, a quarter of which start late."""
    C = np.full((series, series), 0.3) + 0.7 * np.eye(series)
    returns = nf.Model(15, 6, 30).simulate(C, rows // 25, 25, np.random.default_rng(0))
    prices = 100 * np.exp(returns.cumsum(axis=0) / np.sqrt(rows))
    for k in range(series // 4):
        prices[: rows * (k + 10) // 150, k] = np.nan
    days = pd.date_range("1900-01-01", periods=len(prices), name="Date")
    pd.DataFrame(prices.round(3), days).add_prefix("S").to_csv(path, compression="gzip")


def _analyze(path: Path, *flags: object) -> tuple[float, float]:
    code = PEAK + "from nonstat_fast._cli.main import main\nassert not main()\nprint(peak())"
    start = time.perf_counter()
    megabytes = python(RELAY, code, "analyze", path, "--prices", *flags).split()[-1]
    return time.perf_counter() - start, float(megabytes)


def analysis(given: Path | None = None) -> None:
    heading("nonstat-fast analyze --prices --epoch 25 --report, as a whole process")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small, large = folder / "5400 x 504", folder / "54000 x 504"
        flags = "--epoch", 25, "--report", folder / "report.html"
        _write_prices(small, 5400)
        _write_prices(large, 54_000)
        for path in [*filter(None, [given]), small]:
            kind = "gzip" if path == small else "infer"
            works = partial(_analyze, path, *flags), partial(pd.read_csv, path, compression=kind)
            seconds, read = best(*works, rounds=8, warm=False)
            megabytes = _analyze(path, *flags)[1]
            line(
                f"{path.name}: time / pandas.read_csv", seconds / read, 10, note=f"{seconds:.1f} s"
            )
            line(f"{path.name}: peak memory in MB", megabytes, 1000)
            plain, spectrum = best(
                *(partial(_analyze, path, *f) for f in ((), ("--spectrum",))), rounds=3, warm=False
            )
            line(f"{path.name}: time with --spectrum alone / with no flag", spectrum / plain, 2)
        longer, more = _analyze(large, *flags)
        line("ten times the rows: time", longer / seconds, 10, note=f"{longer:.1f} s")
        line("ten times the rows: memory", more / megabytes, 10, note=f"{more:.0f} MB")


def _write_returns(path: Path, rows: int, series: int, gaps: bool) -> None:
    """With gaps, one value in 5,000 is missing."""
    source = np.random.default_rng(0)
    noise = source.standard_normal((rows, series)) + 0.6 * source.standard_normal((rows, 1))
    returns = 0.01 * noise * np.sqrt(source.chisquare(5, (rows, 1)) / 5)
    if gaps:
        returns[source.random(returns.shape) < 2e-4] = np.nan
    days = pd.bdate_range("2000-01-03", periods=rows, name="Date")
    pd.DataFrame(returns.round(6), days).add_prefix("S").to_csv(path)


def _costs(path: Path) -> dict[str, tuple[float, float]]:
    """The least CPU time and the peak memory of each way to analyse a file."""
    frame = pd.read_csv(path, index_col=0, parse_dates=True)
    costs = {}
    for name, table in (("array", frame.to_numpy()), ("frame", frame)):
        work = partial(lambda table: nf.analyze(table).verdict, table)
        seconds = min(timeit.repeat(work, timer=time.process_time, repeat=7, number=1))
        tracemalloc.start()
        work()
        costs[name] = seconds, tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    code = PEAK + "import time\nfrom nonstat_fast._cli.main import main\nassert not main()\n"
    code += "print(time.process_time(), peak())"
    flags = "analyze", path, "--report", path.with_suffix(".html")
    runs = [python(RELAY, code, *flags).split()[-2:] for _ in range(3)]
    costs["command"] = tuple(np.array(runs, float).min(axis=0))
    return costs


def wide() -> None:
    heading("Analysis of a short, wide table / that of the transposed shape")
    shapes = (40, 3000, False), (40, 3000, True), (100, 5000, False), (250, 2000, False)
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short.csv"), Path(folder, "long.csv")
        for rows, series, gaps in shapes:
            _write_returns(short, rows, series, gaps)
            _write_returns(long, series, rows, gaps)
            peer = _costs(long)
            for way, (seconds, megabytes) in _costs(short).items():
                name = f"{rows} x {series}{' with gaps' if gaps else ''}, {way}"
                line(f"{name}: CPU time", seconds / peer[way][0], 3, note=f"{seconds:.2f} s")
                line(f"{name}: memory", megabytes / peer[way][1], 3, note=f"{megabytes:.0f} MB")


def _chunk(size: int, block_id: tuple[int, ...]) -> np.ndarray:
    return nf.Model(**PAPER).marginal().rvs(size, np.random.default_rng(block_id))


def cluster() -> None:
    import dask.array as da
    from distributed import Client

    heading("Fit of 1e9 values, generated on two Dask workers")
    size = 5_000_000
    values = da.map_blocks(partial(_chunk, size), chunks=((size,) * 200,), meta=np.empty(0))
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": "1GB"}
    with Client(n_workers=2, threads_per_worker=1, **options) as client:
        start = time.perf_counter()
        result = nf.fit(values, "AA", loc=0)
        note = f"{time.perf_counter() - start:.0f} s"
        peaks = client.run(resource.getrusage, resource.RUSAGE_SELF).values()
    unit = 1 if sys.platform == "darwin" else 1024
    line("peak MB of a worker", max(p.ru_maxrss for p in peaks) * unit / 1e6, 1000, note=note)
    for name, truth in PAPER.items():
        line(f"{name}, truly {truth:g}", getattr(result.model, name))
