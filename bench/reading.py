"""Reading tables, against pandas."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best, heading, line, peak_growth

import nonstat_fast as nf

TICKERS, DAYS = 500, 20 * 252
CLOSES, BARS = ["close"], ["open", "high", "low", "close", "volume"]


def _prices(days: int, source: np.random.Generator) -> np.ndarray:
    steps = source.normal(0, 0.3 / np.sqrt(days), (days, TICKERS))
    return (100 * np.exp(steps.cumsum(axis=0))).round(4)


def _write_long(path: Path, days: int, fields: list[str]) -> None:
    """One ticker after the other, as a database exports them."""
    source = np.random.default_rng(0)
    dates = pd.bdate_range("1820-01-03", periods=days).strftime("%Y-%m-%d").tolist()
    with path.open("w") as file:
        print("date", "ticker", *fields, sep=",", file=file)
        for number, close in enumerate(_prices(days, source).T):
            opens = np.append(close[0], close[:-1])
            high, low = np.maximum(opens, close) + 0.25, np.minimum(opens, close) - 0.25
            values = opens, high.round(4), low.round(4), close, source.integers(1, 10**7, days)
            cells = [map(str, values[BARS.index(field)].tolist()) for field in fields]
            rows = zip(dates, [f"T{number:03}"] * days, *cells, strict=True)
            print("\n".join(map(",".join, rows)), file=file)


def _pivot(path: Path) -> pd.DataFrame:
    return pd.read_csv(path).pivot(index="date", columns="ticker", values="close")


def _memory(path: Path) -> float:
    return peak_growth("import pandas", f"nf.read_table({str(path)!r})")


def tables(given: Path | None = None) -> None:
    heading(f"read_table, cleaning included: {TICKERS} tickers and 20 years")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "wide.csv")
        days = pd.bdate_range("2000-01-03", periods=DAYS)
        pd.DataFrame(_prices(DAYS, np.random.default_rng(0)), days).add_prefix("T").to_csv(path)
        for wide in filter(None, [given, path]):
            works = partial(nf.read_table, wide, prices=True), partial(pd.read_csv, wide)
            ours, peer = best(*works, rounds=5, warm=False)
            line(f"{wide.name}: time / read_csv", ours / peer, note=f"{ours:.2f} s")

        path = Path(folder, "long.csv")
        read = partial(nf.read_table, path, prices=True)
        for name, fields in (("five fields", BARS), ("closes", CLOSES)):
            _write_long(path, DAYS, fields)
            ours, peer = best(read, partial(_pivot, path), rounds=3, warm=False)
            line(f"long, {name}: time / read_csv and pivot", ours / peer, 3, note=f"{ours:.2f} s")
        memory = _memory(path)
        line("long, closes: memory / size of the file", 1e6 * memory / path.stat().st_size)

        _write_long(path, 10 * DAYS, CLOSES)
        longer, its = best(read, partial(_pivot, path), rounds=2, warm=False)
        more = _memory(path)
        # In proportion is 10; a table that has left the caches is allowed a fifth more.
        line("ten times the rows: time", longer / ours, 12, note=f"{longer:.1f} s")
        line("  the same of read_csv and pivot", its / peer)
        line("ten times the rows: memory", more / memory, 12, note=f"{more:.0f} MB")
