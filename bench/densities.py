"""The density: from tables, by quadrature, joint, and against other ways to get it."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import closed_forms
import mpmath
import numpy as np
from linear_table import linear_table
from scipy import stats
from threadpoolctl import threadpool_limits
from timing import (
    GENERIC,
    PAPER,
    RESULTS,
    best,
    families,
    heading,
    line,
    log_of,
    on_average_core,
    on_threads,
    rate,
    sample,
)

import nonstat_fast as nf

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from reference import paper


def _cold(shapes: dict[str, float], x: np.ndarray, out: np.ndarray) -> None:
    nf.Model(**shapes).marginal().logpdf(x, out=out)


def tables() -> None:
    heading("logpdf on 2^20 unsorted points, out=")
    for family, shapes in families(PAPER).items():
        x, law = sample(shapes), nf.Model(**shapes).marginal()
        out = np.empty_like(x)
        work = partial(law.logpdf, x, out=out)
        log, warm, cold = best(log_of(x, out), work, partial(_cold, shapes, x, out))
        line(f"{family} time / np.log", warm / log, 2, note=f"{rate(warm)}; np.log {rate(log)}")
        copy, again = best(partial(np.copyto, out, x), work)
        line(f"{family} time / a copy of the array", again / copy)
        line(f"{family} with tables from nothing / np.log", cold / log, 5, note=rate(cold))
        one, two = np.array([[on_average_core(work), on_threads(2, work)] for _ in range(9)]).T
        gain, note = np.median(one / two), rate(two.min())
        line(f"{family} speed of two threads / one", gain, least=1.7, note=note)


def exact() -> None:
    heading('method="exact": speed / that of SciPy\'s closed form')
    for label, parameters in (("the paper's parameters", PAPER), ("generic parameters", GENERIC)):
        for family, shapes in families(parameters).items():
            q, model = sample(shapes, 10_000) ** 2, nf.Model(**shapes)
            ours, scipy = best(
                partial(model.log_generator, q, 1, "exact"),
                partial(closed_forms.log_generator, q, 1, **shapes),
                rounds=9,
                warm=False,
            )
            note = f"{rate(ours, len(q))}; SciPy {rate(scipy, len(q))}"
            line(f"{family}, {label}", scipy / ours, least=0.5 if family == "GG" else 2, note=note)


def scalar() -> None:
    heading("Speed / that of SciPy's Student t")
    frozen = stats.t(6)
    for family, shapes in families(PAPER).items():
        law = nf.Model(**shapes).marginal()
        ours, scipy = best(*(partial(_hundred_calls, f.logpdf) for f in (law, frozen)), rounds=9)
        line(f"{family} one scalar logpdf", scipy / ours, least=20, note=f"{ours * 1e4:.2f} us")


def _hundred_calls(function: Callable[[float], object]) -> None:
    for _ in range(100):
        function(0.7)


def _printed(family: str, shapes: dict[str, float], x: np.ndarray) -> np.ndarray:
    """The paper's formula for one rotated amplitude, in 30 digits."""
    formula = {"GG": paper.sec3_11, "GA": paper.sec3_13, "AG": paper.sec3_16, "AA": paper.sec3_18}
    with mpmath.workdps(30):
        given = {k: mpmath.mpf(v) for k, v in nf.Model(**shapes).paper_parameters(1).items()}
        p = paper.parameters(1, **given)
        return np.array([float(mpmath.log(formula[family](p, mpmath.mpf(v) ** 2, 1))) for v in x])


def _ways(shapes: dict[str, float], reach: float) -> dict[str, Callable[..., object]]:
    model = nf.Model(**shapes)
    return {
        "table": model.marginal().logpdf,
        "exact": lambda x, out: model.log_generator(x * x, 1, "exact", out),
        "SciPy closed form": lambda x, out: np.copyto(
            out, closed_forms.log_generator(x * x, 1, **shapes)
        ),
        "numba linear table": linear_table(model.marginal().logpdf, reach),
    }


def alternatives() -> None:
    heading("Other ways: time / np.log, and the worst error in the log density at 150 quantiles")
    for family, shapes in families(GENERIC).items():
        x = sample(shapes)
        probes = np.sort(np.abs(x))[np.geomspace(1, len(x), 75).astype(int) - 1]
        probes = np.append(probes, np.sort(np.abs(x))[-np.geomspace(1, len(x), 75).astype(int)])
        truth, out = _printed(family, shapes, probes), np.empty_like(x)
        for name, way in _ways(shapes, np.abs(x).max()).items():
            size = len(x) if "table" in name else 10_000
            log, seconds = best(log_of(x, out), partial(way, x[:size], out[:size]), rounds=5)
            way(probes, found := np.empty_like(probes))
            note = f"error {np.abs(found - truth).max():.0e}, {rate(seconds, size)}"
            line(f"{family} {name}", seconds / size / (log / len(x)), note=note)


def sizes() -> None:
    """Draws points per second against the array's size."""
    from matplotlib.figure import Figure

    shapes, counts = families(GENERIC)["AA"], 4 ** np.arange(13)
    x = sample(shapes, counts[-1])
    out, positive, ways = np.empty_like(x), np.abs(x), _ways(shapes, np.abs(x).max())
    ways |= {"table, two threads": ways["table"], "np.log": np.log}
    ways["table, from nothing"] = partial(_cold, shapes)
    figure = Figure((7, 4.2), layout="constrained")
    ax = figure.subplots()
    for name, way in ways.items():
        used = counts[counts <= (1 << 14 if name in ("exact", "SciPy closed form") else len(x))]
        with threadpool_limits(2 if "two" in name else 1):
            times = [best(partial(way, positive[:n], out[:n]), rounds=5)[0] for n in used]
        ax.loglog(used, used / times, ".:" if name == "np.log" else ".-", label=name)
    ax.set(xlabel="array size", ylabel="points per second")
    ax.set_title(f"AA log density ({nf.build_info()['simd']})")
    ax.legend(frameon=False, fontsize="small", loc="lower right")
    RESULTS.mkdir(exist_ok=True)
    figure.savefig(RESULTS / "speed.png", dpi=100)
    heading(f"Speed against array size: {RESULTS / 'speed.png'}")
