"""The joint law: its density and gradient, a stressed portfolio, and the probability of a box."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg, stats
from timing import GENERIC, best, families, heading, line, micro, rate

import nonstat_fast as nf

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from reference import boxes as exact

DF = 6


def _matrix(K: int) -> np.ndarray:
    return exact.one_factor_matrix(np.linspace(0.3, 0.8, K))


def _row_by_row(function: Callable[[np.ndarray], object], rows: np.ndarray) -> None:
    for row in rows:
        function(row)


def densities() -> None:
    heading("Joint logpdf: speed / that of SciPy's frozen multivariate_t")
    for K, count, least in ((5, 100_000, 8), (100, 20_000, 2)):
        C, mean = _matrix(K), np.linspace(-0.1, 0.1, K)
        student = stats.multivariate_t(mean, C, DF)
        for family, shapes in families(GENERIC).items():
            law = nf.Model(**shapes).joint(C, mean)
            r = law.rvs(count, np.random.default_rng(0))
            ours, scipy = best(partial(law.logpdf, r), partial(student.logpdf, r), rounds=7)
            line(f"{family}, K = {K}, {count:,} rows", scipy / ours, None, least, rate(ours, count))
            ours, scipy = best(*(partial(_row_by_row, f.logpdf, r[:100]) for f in (law, student)))
            note = f"{ours * 1e4:.1f} us"
            line(f"{family}, K = {K}, one row", scipy / ours, None, 5 if K == 5 else None, note)
        same = nf.Model(math.inf, DF, m=DF).joint(C, mean).logpdf(r)
        print(f"  On Student's t the two differ by {np.abs(same - student.logpdf(r)).max():.0e}.")

    heading("grad_logpdf: time / that of the joint logpdf, AA")
    for K in (2, 5, 20, 100, 500):
        law = nf.Model(**GENERIC).joint(_matrix(K))
        r = law.rvs(min(100_000, 2_000_000 // K), np.random.default_rng(0))
        gradient, value = best(partial(law.grad_logpdf, r), partial(law.logpdf, r), rounds=7)
        line(f"K = {K}, {len(r):,} rows", gradient / value, 3, note=rate(gradient, len(r)))


def _portfolio_risk(law: Any, weights: np.ndarray) -> object:
    return law.portfolio(weights).value_at_risk(0.99)


def stressed() -> None:
    heading("A stressed portfolio's value at risk, K = 5: time / that of an unstressed one's")
    memory = {**GENERIC, "spectrum": np.geomspace(0.1, 3, 20)}
    weights = np.full(5, 0.2)
    for name, shapes in {**families(GENERIC), "AA with a spectrum": memory}.items():
        joint = nf.Model(**shapes).joint(_matrix(len(weights)))
        laws = joint.conditional({0: -3}), joint
        ours, plain = best(*(partial(_portfolio_risk, law, weights) for law in laws))
        line(f"{name}, new weights", ours / plain, 20, note=micro(ours))
        ours, plain = best(*(partial(law.portfolio(weights).value_at_risk, 0.99) for law in laws))
        line(f"{name}, a new level", ours / plain, 20, note=micro(ours))


def _trials(estimate: Callable[..., float], truth: float, count: int = 10) -> tuple[float, float]:
    """The median time, and the root mean square of the relative error."""
    times, errors = [], []
    for seed in range(count):
        source, start = np.random.default_rng(seed), time.perf_counter()
        errors.append(estimate(random_state=source) / truth - 1)
        times.append(time.perf_counter() - start)
    return float(np.median(times)), math.sqrt(np.mean(np.square(errors)))


def _cases(K: int) -> dict[str, list[np.ndarray]]:
    """The loadings of each block of C. Only the first case has one common factor."""
    return {
        "one factor": [np.linspace(0.5, 0.8, K)],
        "four sectors": [np.linspace(0.6, 0.9, K // 4)] * 4,
    }


def boxes() -> None:
    """Our error is made no larger than SciPy's; where it is smaller, the ratio is a lower bound."""
    heading("joint.cdf of Student's t, K = 20: speed / that of multivariate_t.cdf, at equal error")
    weights = exact.variance_weights(math.inf, DF)
    for name, blocks in _cases(20).items():
        C = linalg.block_diag(*map(exact.one_factor_matrix, blocks))
        law = nf.Model(math.inf, DF).joint(C)
        student = stats.multivariate_t(shape=C * (DF - 2) / DF, df=DF)
        for limit in (1.5, 0.0, -3.0 if len(blocks) == 1 else -1.2):
            truth = exact.probability(weights, *((f, -math.inf, limit) for f in blocks))
            upper = np.full(len(C), limit)
            scipy, its_error = _trials(partial(student.cdf, upper), truth)
            # rtol bounds four standard errors, and the sample doubles, so errors are well below it.
            for rtol in min(0.5, 8 * its_error) / 1.5 ** np.arange(10):
                ours, error = _trials(partial(law.cdf, upper, rtol=rtol), truth)
                if error <= its_error:
                    break
            note = f"error {error:.0e} in {ours * 1e3:.1f} ms; SciPy {its_error:.0e}"
            ratio = scipy / ours if error <= its_error else math.nan
            line(f"{name}, p = {truth:.1e}", ratio, least=3, note=f"{note} in {scipy * 1e3:.0f} ms")

    heading("joint.cdf of AA in the tail, at the default rtol of 1e-3: seconds")
    weights = exact.variance_weights(**GENERIC)
    for K, limits in ((20, (-15.0, -4.0)), (100, (-9.0, -2.0))):
        for (name, blocks), limit in zip(_cases(K).items(), limits, strict=True):
            law = nf.Model(**GENERIC).joint(
                linalg.block_diag(*map(exact.one_factor_matrix, blocks))
            )
            truth = exact.probability(weights, *((f, -math.inf, limit) for f in blocks))
            seconds, error = _trials(partial(law.cdf, limit), truth, 1)
            line(f"K = {K}, {name}, p = {truth:.1e}", seconds, note=f"error {error:.0e}")
