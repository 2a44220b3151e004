"""The bias of the analysis, and how often 95% intervals hold the truth.

python bench/uncertainty.py [--panels 200] [SECTION ...]

The sections are analysis, epochs, fit, risk, clustered, recorded and notes.
"""

from __future__ import annotations

import argparse
import math
import multiprocessing
import os
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import signal, stats

import nonstat_fast as nf

SIZES = [(250, 20), (250, 400), (500, 100), (1250, 100), (1250, 500), (2500, 300), (10_000, 20)]
LENGTH = 25
PAPER_PANELS = 20  # enough to show a bias several times the noise
ENOUGH_STRETCHES = 30  # below it the verdict says that the data cannot support an interval

Study = Callable[[Callable[[int], Any]], list[Any]]


class Truth(NamedTuple):
    N: int
    df_epoch: float = math.inf
    df_ensemble: float = math.inf

    @property
    def family(self) -> str:
        return "".join("G" if math.isinf(df) else "A" for df in self[1:])

    @property
    def shapes(self) -> dict[str, float]:
        return {name: value for name, value in self._asdict().items() if value < math.inf}


GG, GA, AG, AA = Truth(5), Truth(5, df_ensemble=6), Truth(5, df_epoch=6), Truth(5, 8, 8)


def white_panel(truth: Truth, T: int, K: int, length: int, seed: int, aligned: bool) -> np.ndarray:
    """Uncorrelated rows of the paper's model, from NumPy alone: one matrix for each epoch."""
    source = np.random.default_rng([seed, T, K, length, *truth.family.encode()])

    def factor(df: float, *shape: int) -> Any:
        return 1.0 if math.isinf(df) else np.sqrt((df - 2) / source.chisquare(df, shape))

    epochs, N = T // length + 1, truth.N
    if length == 1:  # a matrix that is used once acts as one chi-squared variance
        rows = source.standard_normal((epochs, 1, K)) * np.sqrt(source.chisquare(N, (epochs, 1, 1)))
    else:
        rows = source.standard_normal((epochs, length, N)) @ source.standard_normal((epochs, N, K))
    rows *= factor(truth.df_ensemble, epochs, 1, 1) * factor(truth.df_epoch, epochs, length, 1)
    start = 0 if aligned or length == 1 else source.integers(1, length)
    return rows.reshape(-1, K)[start : start + T] / math.sqrt(N)


def panel(truth: Truth, T: int, K: int, length: int, seed: int, aligned: bool) -> np.ndarray:
    """With a market and five sectors, and unequal variances."""
    white = white_panel(truth, T, K + 6, length, seed, aligned)
    common = 0.65 * white[:, :1] + 0.4 * white[:, 1 + np.arange(K) % 5]
    return (white[:, 6:] + common) * np.linspace(0.01, 0.03, K)


def errors(truth: Truth, found: Any, interval: Callable[[str], tuple[float, float]]) -> list[float]:
    """For each shape the error of its reciprocal, and whether its interval holds it."""
    pairs = [(name, value, *interval(name)) for name, value in truth.shapes.items()]
    return [
        x
        for name, value, low, high in pairs
        for x in (1 / getattr(found, name) - 1 / value, low <= value <= high)
    ]


def summary(truth: Truth, trials: list[list[float]]) -> str:
    means = np.mean(trials, axis=0)
    cells = zip(truth.shapes, means[::2], means[1::2], strict=False)
    return "  ".join(f"{name} {bias:+.3f} {held:4.0%}" for name, bias, held in cells)


def analysis_trial(truth: Truth, T: int, K: int, length: int, seed: int) -> tuple[Any, ...]:
    table = panel(truth, T, K, length, seed, aligned=False)
    found, paper = nf.analyze(table), None
    fit = found.fits[truth.family]
    if seed < PAPER_PANELS and found.eigenvalues[-1] > 0:  # else the paper's rotation is refused
        thinned = nf.analyze(table, rotation="paper").fits[truth.family]
        paper = errors(truth, thinned.model, thinned.interval)
    flags = found.stretches < ENOUGH_STRETCHES, found.rotation == "paper"
    return errors(truth, fit.model, fit.interval), flags, paper


def analysis(study: Study) -> None:
    print("analyze: the bias in 1/N and 1/df, and coverage; epochs start at a random row")
    for length, truth, (T, K) in product((1, LENGTH), (GG, GA), SIZES):
        ours, flags, paper = zip(*study(partial(analysis_trial, truth, T, K, length)), strict=True)
        warned, chosen = np.mean(flags, axis=0)
        made = [trial for trial in paper if trial]
        print(
            f"  epochs of {length:<3}{truth.family} {T:6} x {K:<4}{summary(truth, list(ours))}"
            f"  | too short {warned:4.0%}, auto took the paper's {chosen:4.0%}"
            f"  | paper: {summary(truth, made) if made else 'refused'}",
            flush=True,
        )


def epochs_trial(truth: Truth, T: int, K: int, length: int, seed: int) -> list[float]:
    steps = nf.analyze(panel(truth, T, K, length, seed, aligned=True), epoch=length).epochs
    assert steps is not None
    return errors(truth, steps, steps.interval)


def epochs(study: Study) -> None:
    print("The two steps, with epochs that start at the first row")
    for truth, size in product((GA, AG, AA), [(1250, 100, 25), (10_000, 20, 25), (5500, 20, 55)]):
        line = summary(truth, study(partial(epochs_trial, truth, *size)))
        print(
            f"  epochs of {size[2]:<3}{truth.family} {size[0]:6} x {size[1]:<4}{line}", flush=True
        )


def fit_trial(truth: Truth, T: int, length: int, seed: int) -> list[float]:
    found = nf.fit(white_panel(truth, T, 20, length, seed, aligned=False), truth.family, loc=0)
    return errors(truth, found.model, found.interval)


def fit(study: Study) -> None:
    print("fit, of 20 uncorrelated series, with a free scale")
    for length, truth, T in product((1, LENGTH), (GG, GA, AG), (250, 500, 1250, 10_000)):
        line = summary(truth, study(partial(fit_trial, truth, T, length)))
        print(f"  epochs of {length:<3}{truth.family} {T:6}  {line}", flush=True)


RISKS = [(name, at) for name in ("value_at_risk", "expected_shortfall") for at in (0.95, 0.99)]


def risk_trial(truth: Truth, size: int, seed: int) -> list[bool]:
    law = nf.Model(*truth).marginal(0.001, 0.02)
    found = nf.fit(law.rvs(size, seed), truth.family)
    intervals = ((getattr(law, name)(at), *found.interval(name, at=at)) for name, at in RISKS)
    return [low <= value <= high for value, low, high in intervals]


def risk(study: Study) -> None:
    print(f"fit of independent values with the default centre: coverage of {RISKS}")
    for truth, size in product((GG, GA, Truth(5, df_ensemble=3), AA), (500, 2500, 20_000)):
        shares = np.mean(study(partial(risk_trial, truth, size)), axis=0)
        print(f"  {truth.shapes!s:48}{size:6}", *(f"{s:5.0%}" for s in shares), flush=True)


# In units of the standard deviation, about a centre of 0.3; or for intensities, of their mean.
RECORDINGS: dict[str, dict[str, Any]] = {
    "clipped": {"clipped": (-1.7, 2.3)},
    "clipped at one end": {"clipped": (-math.inf, 1.3)},
    "truncated": {"truncated": (-3.7, 4.3)},
    "truncated at one end": {"truncated": (-0.5, math.inf)},
    "rounded": {"step": 0.5},
    "all three": {"clipped": (-math.inf, 2.5), "truncated": (-1, math.inf), "step": 0.25},
    "histogram": {},
}


def recorded_fit(x: np.ndarray, family: str, kind: str, **options: Any) -> nf.FitResult:
    recording = RECORDINGS[kind]
    if not recording:
        return nf.fit_histogram(*np.histogram(x, 24, (-3, 3)), family, **options)
    if step := recording.get("step"):
        x = np.round(x / step) * step
    return nf.fit(x, family, **recording, **options)


def recorded_trial(truth: Truth, kind: str, size: int, dim: Any, seed: int) -> list[bool]:
    """With NumPy's own draws. The last answer is for the value at risk, or for a fitted dim."""
    source, df = np.random.default_rng([seed, size]), truth.df_ensemble
    variance = source.chisquare(truth.N, size) / truth.N
    if df < math.inf:
        variance *= (df - 2) / source.chisquare(df, size)
    if dim:
        x = variance * source.chisquare(4, size) / 4
        fixed = {"N": truth.N} if dim == "fit" else {}
        found = recorded_fit(x, truth.family, kind, dim=dim, fixed=fixed)
        true = {"dim": 4} if fixed else {"N": truth.N}
        true |= {"df_ensemble": df} if df < math.inf else {}
        ends = {name: found.interval(name) for name in (*true, "scale")}
        true["scale"] = 1 / 4
    else:
        x = 0.3 + np.sqrt(variance) * source.standard_normal(size)
        found = recorded_fit(x, truth.family, kind)
        true = {**truth.shapes, "scale": 1, "loc": 0.3}
        ends = {name: found.interval(name) for name in true}
        true["risk"] = nf.Model(*truth).marginal(0.3).value_at_risk(0.99)
        ends["risk"] = found.interval("value_at_risk", at=0.99)
    return [ends[name][0] <= value <= ends[name][1] for name, value in true.items()]


def recorded(study: Study) -> None:
    print(
        "Values known only in part: coverage of the shapes and the scale; then of loc and the VaR"
    )
    for dim, truth, size in product((None, 4, "fit"), (GG, GA), (2000, 50_000)):
        print(f"  dim={dim}, {truth.family}, {size} values")
        for kind in RECORDINGS:
            shares = np.mean(study(partial(recorded_trial, truth, kind, size, dim)), axis=0)
            print(f"    {kind:22}", *(f"{share:5.0%}" for share in shares), flush=True)


def volatile(source: np.random.Generator, size: int) -> np.ndarray:
    """Stochastic volatility with a memory of 50 steps."""
    log_volatility = signal.lfilter([0.12], [1, -0.98], source.standard_normal(size + 300))[300:]
    return np.exp(log_volatility) * source.standard_normal(size)


def garch(source: np.random.Generator, size: int) -> np.ndarray:
    """GARCH(1, 1) as it is typical of a stock, with Student's errors of df 6."""
    shocks, variance = source.standard_t(6, size + 300) / math.sqrt(1.5), 1.0
    for step, shock in enumerate(shocks.tolist()):
        shocks[step] = value = shock * math.sqrt(variance)
        variance = 0.02 + 0.08 * value * value + 0.9 * variance
    return shocks[300:]


def in_epochs(source: np.random.Generator, size: int) -> np.ndarray:
    return white_panel(GA, size, 1, LENGTH, int(source.integers(1 << 30)), aligned=False)[:, 0]


CLUSTERED = {"GARCH": garch, "stochastic volatility": volatile, "GA in epochs": in_epochs}


def clustered_trial(kind: str, size: int, truths: list[float], seed: int) -> list[float]:
    found = nf.fit(CLUSTERED[kind](np.random.default_rng([seed, size]), size), "GA", loc=0)
    ends = [found.interval(name, at=at) for name, at in RISKS]
    held = [low <= truth <= high for truth, (low, high) in zip(truths, ends, strict=True)]
    return [*held, ends[1][1] / found.marginal().value_at_risk(0.99)]


def clustered(study: Study) -> None:
    print(f"GA fits of clustered values: coverage of {RISKS}; the widest upper end of the second")
    for kind, simulate in CLUSTERED.items():
        losses = np.sort(np.abs(simulate(np.random.default_rng(0), 10**7)))[::-1]
        tails = [losses[: round(2 * (1 - at) * losses.size)] for _, at in RISKS]
        truths = [
            t[-1] if n == RISKS[0][0] else t.mean() for (n, _), t in zip(RISKS, tails, strict=True)
        ]
        for size in (750, 2500, 10_000):
            trials = np.array(study(partial(clustered_trial, kind, size, truths)))
            shares = (f"{share:5.0%}" for share in trials[:, :-1].mean(axis=0))
            print(f"  {kind:24}{size:6}", *shares, f"{trials[:, -1].max():8.1f}", flush=True)


SOUND: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "Gaussian": lambda source, n: source.standard_normal(n),
    "Student, df 3": lambda source, n: source.standard_t(3, n),
    "logistic": lambda source, n: source.logistic(size=n),
    "skewed NIG": lambda source, n: stats.norminvgauss(1, 0.3).rvs(n, random_state=source),
    "lighter than Gaussian": lambda source, n: stats.gennorm(3).rvs(n, random_state=source),
    "two Gaussians": lambda source, n: source.normal(0, np.where(source.random(n) < 0.1, 3, 1)),
    "stochastic volatility": volatile,
    "resampled": lambda source, n: source.choice(source.standard_t(5, n), n),
}
DAMAGED: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "1% clipped": lambda x: np.clip(x, -4, 4),
    "1% cut": lambda x: x[abs(x) < 4],
    "5% cut": lambda x: x[abs(x) < 2.57],
    "rounded to 0.5 sd": lambda x: np.round(x / 0.65) * 0.65,
}


def notes_trial(kind: str, size: int, seed: int) -> bool:
    source = np.random.default_rng([seed, size])
    x = SOUND[kind](source, size) if kind in SOUND else DAMAGED[kind](source.standard_t(5, size))
    notes = " ".join(nf.fit(x, "GA").notes)
    return any(option in notes for option in ("clipped=", "truncated=", "step", "fit_histogram"))


def notes(study: Study) -> None:
    sizes = 250, 2500, 100_000
    print(f"The share of plain GA fits with a note on their recording, for {sizes} values")
    for kind in (*SOUND, *DAMAGED):
        shares = (np.mean(study(partial(notes_trial, kind, size))) for size in sizes)
        print(f"  {kind:24}", *(f"{share:6.1%}" for share in shares), flush=True)


def main() -> None:
    sections = {
        section.__name__: section
        for section in (analysis, epochs, fit, risk, clustered, recorded, notes)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", type=int, default=200)
    parser.add_argument("sections", nargs="*", default=list(sections))
    options = parser.parse_args()
    noise = math.sqrt(0.95 * 0.05 / options.panels)
    print(f"{options.panels} panels in each cell, so a coverage is uncertain by {noise:.1%}")
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the workers
    with multiprocessing.get_context("spawn").Pool() as pool:
        for name in options.sections:
            sections[name](lambda trial: pool.map(trial, range(options.panels)))


if __name__ == "__main__":
    main()
