"""Joint fits at the sizes of real panels, and the backtest of the job in docs/risk.md."""

from __future__ import annotations

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import student
from recorded import from_manual
from timing import best, heading, line, micro

import nonstat_fast as nf

WINDOW, AHEAD = 1250, 100


def _returns(prices: Path | None) -> pd.DataFrame | None:
    if prices is None:
        print("  skipped; give --prices FILE, with a column for each stock")
        return None
    return np.log(nf.read_table(prices, prices=True)).diff().iloc[1:]


def _factor_rows(T: int, K: int) -> np.ndarray:
    source = np.random.default_rng(0)
    rows = source.normal(size=(T, 20)) @ source.normal(0, 0.2, (20, K)) + source.normal(size=(T, K))
    return rows / np.sqrt(source.chisquare(5, (T, 1)) / 5)


def factors(prices: Path | None) -> None:
    heading("GA with 20 factors, 1,250 simulated rows: time / that for 500 series")
    sizes = 500, 2000, 5000
    works = (partial(nf.fit_joint, _factor_rows(WINDOW, K), "GA", factors=20) for K in sizes)
    times = best(*works, rounds=2, warm=False)
    for K, time in zip(sizes[1:], times[1:], strict=True):
        line(f"{K} series", time / times[0], K / sizes[0], note=micro(time))

    heading(f"The complete series, in windows of {WINDOW} rows: time / that with a full C")
    if (returns := _returns(prices)) is None:
        return
    complete, found = returns.dropna(axis=1), dict[Any, list[Any]]()
    for end in range(WINDOW, len(complete) - AHEAD, 500):
        fit = partial(nf.fit_joint, complete.iloc[end - WINDOW : end], "GA")
        later = complete.iloc[end : end + AHEAD]
        full, (peer,) = fit().score(later), best(fit, rounds=1, warm=False)
        for count in (20, 30, "auto"):
            gain = (fit(factors=count).score(later) - full) / AHEAD
            (time,) = best(partial(fit, factors=count), rounds=1, warm=False)
            found.setdefault(count, []).append((time / peer, gain))
    for count, (ratio, gain) in ((count, np.mean(each, axis=0)) for count, each in found.items()):
        line(f"factors={count}", ratio, 1.5, note=f"gains {gain:.1f} nats a day on later rows")
    with_gaps = partial(nf.fit_joint, returns, "GA", factors=20)
    ours, peer = best(with_gaps, partial(nf.fit_joint, complete, "GA"), rounds=1, warm=False)
    line(
        "all rows and series, 20 factors / the complete, a full C",
        ours / peer,
        10,
        note=micro(ours),
    )


def breaches(returns: pd.DataFrame, fixed: dict[str, float]) -> pd.DataFrame:
    """For each day, the stocks beyond their 99% VaR, and all that had one. A fit lasts a month."""
    job = from_manual("risk.md", "def volatility_of", "def fit_stocks")
    residuals, days = returns / job["volatility_of"](returns).shift(), []
    for start in range(min(1750, len(returns) // 2), len(returns), 21):
        past, fits = job["fit_stocks"](returns.iloc[:start])
        fits = nf.fit_many(past, "GA", fixed=fixed) if fixed else fits
        margins = residuals.iloc[start : start + 21][past.columns] + fits.marginal().value_at_risk(
            0.99
        )
        days.append(
            pd.DataFrame({"beyond": (margins < 0).sum(axis=1), "all": margins.count(axis=1)})
        )
    return pd.concat(days)


def risk_job(prices: Path | None) -> None:
    heading("The job of docs/risk.md, walked forward: % of stock-days beyond the 99% VaR")
    if (returns := _returns(prices)) is None:
        return
    for name, fixed in (("GA", {}), ("Student's t", {"N": math.inf})):
        days = breaches(returns, fixed)
        years = days.groupby(days.index.year).sum()
        years = years[years["all"] > years["all"].max() / 4]  # without the stubs at the ends
        note = f"{years.index[0]} to {years.index[-1]}; {days['all'].iloc[-1]} stocks at the end"
        line(f"{name}, all days", 100 * days["beyond"].sum() / days["all"].sum(), 1.25, note=note)
        line(f"{name}, the worst year", 100 * (years["beyond"] / years["all"]).max(), 2.2)


def in_jax() -> None:
    heading(
        "The joint law's value and gradient, K = 20 and 10,000 rows: time / NumPyro's Student t"
    )
    jax = student.load_jax()
    from numpyro.distributions import MultivariateStudentT

    from nonstat_fast.numpyro_api import JointAmplitude

    C = 0.3 + 0.7 * np.eye(20)
    rows = nf.Model(4.3, 9.1, 5.7).joint(C).rvs(10_000, 0)
    given = list(
        map(jax.numpy.asarray, ([4.3, 9.1, 5.7], np.zeros(20), np.linalg.cholesky(C), rows))
    )

    def work(law: Any) -> Any:
        total = jax.value_and_grad(
            lambda s, loc, root, x: law(s, loc, root).log_prob(x).sum(), (0, 1, 2)
        )
        return partial(lambda jitted: jax.block_until_ready(jitted(*given)), jax.jit(total))

    ours = work(lambda s, loc, root: JointAmplitude(*s, loc=loc, scale_tril=root))
    time, peer = best(ours, work(lambda s, loc, root: MultivariateStudentT(s[1], loc, root)))
    line("AA", time / peer, 1.5, note=micro(time))
