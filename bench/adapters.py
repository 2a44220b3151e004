"""What JAX, PyTorch and arch add to the core's own time, and what our errors add to a forecast."""

from __future__ import annotations

import statistics
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import student
from timing import GENERIC, best, heading, line, micro, sample, shapes_for

import nonstat_fast as nf

Work = Callable[[], object]


def _in_jax(x: np.ndarray, parameters: list[Any], name: str = "logpdf") -> Work:
    jax = student.load_jax()
    from nonstat_fast import jax_api

    jitted = jax.jit(jax.value_and_grad(lambda p, x: getattr(jax_api, name)(x, *p).sum()))
    given = [jax.numpy.asarray(p) for p in parameters], jax.numpy.asarray(x)
    return lambda: jax.block_until_ready(jitted(*given))


def _in_torch(x: np.ndarray, parameters: list[Any], logpdf: Callable[..., Any]) -> Work:
    import torch

    torch.set_num_threads(1)
    values = torch.from_numpy(x)
    leaves = [torch.tensor(p, dtype=torch.float64, requires_grad=True) for p in parameters]
    return lambda: torch.autograd.grad(logpdf(values, *leaves).sum(), leaves)


def _neighbours() -> None:
    import torch

    from nonstat_fast import torch_api

    heading("20,000 values with shapes for each, value and gradient: time / nf.loglik")
    x, each = sample(GENERIC, 20_000), [*shapes_for(20_000), 0.01, 1.1]
    core = partial(nf.loglik, x, *each[:3], loc=0.01, scale=1.1)
    for name, work in (
        ("JAX", _in_jax(x, each)),
        ("PyTorch", _in_torch(x, each, torch_api.logpdf)),
    ):
        own, peer = best(work, core)
        line(name, own / peer, 1.3, note=micro(own))

    heading("20,000 values: time / the gradient of the sum of logpdf")
    shared = [*GENERIC.values(), 0.01, 1.1]
    for kind, parameters in (("one law", shared), ("shapes for each", each)):
        ours = {
            "JAX": (_in_jax(x, parameters, "logsf"), _in_jax(x, parameters)),
            "PyTorch": (_in_torch(x, parameters, f) for f in (torch_api.logsf, torch_api.logpdf)),
        }
        for name, works in ours.items():
            own, peer = best(*works, rounds=10)
            line(f"{name}, that of logsf, {kind}", own / peer, note=micro(own))
    jax, values = student.load_jax(), torch.from_numpy(x)
    from nonstat_fast import jax_api

    for kind, factor in (("one law", 1.0), ("an N for each", np.linspace(1, 2, len(x)))):

        def total(p: Any, api: Any = jax_api, x: Any = x, factor: Any = factor) -> Any:
            return api.logpdf(x, p[0] * factor, *p[1:]).sum()

        point = jax.numpy.array(shared)
        jitted = (jax.jit(derivative(total)) for derivative in (jax.hessian, jax.grad))
        ours = {"JAX": [lambda f=f, p=point: f(p).block_until_ready() for f in jitted]}
        in_torch = partial(total, api=torch_api, x=values, factor=torch.as_tensor(factor))
        for name, tools in (("autograd", torch.autograd.functional), ("func", torch.func)):
            at = torch.tensor(shared, dtype=torch.float64)
            ours[f"torch.{name}"] = (
                [partial(tool(in_torch), at) for tool in (tools.hessian, tools.grad)]
                if name == "func"
                else [partial(tool, in_torch, at) for tool in (tools.hessian, tools.vjp)]
            )
        slope = torch.func.grad(in_torch)
        ours["jacrev of grad"] = [partial(f, at) for f in (torch.func.jacrev(slope), slope)]
        for name, works in ours.items():
            own, peer = best(*works, rounds=10)
            line(f"{name}, the Hessian, {kind}", own / peer, 4, note=micro(own))


def autodiff() -> None:
    from torch.distributions import StudentT

    from nonstat_fast.torch_api import logpdf

    def torch_t(x: Any, *parameters: Any) -> Any:
        return StudentT(*parameters, validate_args=False).log_prob(x)

    heading("The log-likelihood of AA and its gradient in five parameters: time / nf.loglik")
    for size in (1000, 100_000):
        x = sample(GENERIC, size)
        spread = np.exp(np.random.default_rng(0).normal(size=size) / 3)
        for kind, scale in (("", 1.1), (", a scale each", spread)):
            parameters = [*GENERIC.values(), 0.01, scale]
            core = partial(nf.loglik, x, **GENERIC, loc=0.01, scale=scale)
            most = 1.5 if size == 100_000 else None
            ours = {"JAX": _in_jax(x, parameters), "PyTorch": _in_torch(x, parameters, logpdf)}
            for name, work in ours.items():
                own, peer = best(work, core, rounds=200)
                line(f"{name}, {size:,} values{kind}", own / peer, most, note=f"{own * 1e6:.0f} us")
            own, peer = best(ours["PyTorch"], _in_torch(x, parameters[2:], torch_t), rounds=50)
            line("  the same, against PyTorch's own StudentT", own / peer)
    _neighbours()


def _returns(prices: Path | None) -> list[np.ndarray]:
    """In percent: of the file's first 20 columns, or of twelve series from GJR-GARCH."""
    if prices:
        import pandas as pd

        table = pd.read_csv(prices, index_col=0).iloc[:, :20]
        return [100 * np.diff(np.log(table[name].dropna().to_numpy())) for name in table]
    from nonstat_fast.arch_api import Innovations

    model = _model(None, Innovations("GA", seed=0), o=1)
    truth = [0.03, 0.03, 0.03, 0.08, 0.9, 0.05, 0.15]
    return [model.simulate(truth, 5000)["data"].to_numpy() for _ in range(12)]


def _model(returns: np.ndarray | None, errors: Any, **options: Any) -> Any:
    from arch import arch_model

    model = arch_model(returns, **options)
    model.distribution = errors
    return model


def garch(prices: Path | None) -> None:
    from arch.univariate import StudentsT

    from nonstat_fast.arch_api import Innovations

    heading("A GARCH(1, 1) fit in arch, median over the series: time / that with Student's errors")
    series, families = _returns(prices), ("GA", "AA")
    for size in (1000, 5000):
        laws = StudentsT(), *map(Innovations, families)
        times = [
            best(*(partial(_model(r[-size:], law).fit, disp="off") for law in laws), rounds=2)
            for r in series
        ]
        for i, family in enumerate(families, 1):
            ratio = statistics.median(own[i] / own[0] for own in times)
            note = f"{statistics.median(own[i] for own in times) * 1e3:.0f} ms"
            line(f"{family}, {size:,} values", ratio, 1.3 if family == "GA" else None, note=note)


def backtest(prices: Path | None) -> None:
    from arch.univariate import Normal, SkewStudent, StudentsT

    from nonstat_fast.arch_api import Innovations

    heading("GJR-GARCH, fitted to each first half: % of later days beyond the 99% VaR")
    laws = StudentsT(), Normal(), *map(Innovations, ("GA", "AA"))
    series, floor = _returns(prices), None
    for law in (*laws, SkewStudent(), Innovations("GA", skew=True)):
        beyond, heights = [], []
        for returns in series:
            half = len(returns) // 2
            model = _model(returns, law, o=1)
            if isinstance(law, Innovations):
                fit = law.fit(model, last_obs=half)
            else:
                fit = model.fit(last_obs=half, disp="off")
            variance = fit.forecast(start=half - 1).variance.to_numpy()[:-1, 0]
            shapes = fit.params.to_numpy()[len(fit.params) - law.num_params :]
            resids = returns[half:] - fit.params["mu"]
            beyond.append(np.mean(resids < np.sqrt(variance) * law.ppf(0.01, shapes)))
            heights.append(law.loglikelihood(shapes, resids, variance) / len(resids))
        floor = np.mean(heights) if floor is None else floor
        note = f"log-likelihood a day, less Student's: {np.mean(heights) - floor:+.4f}"
        line(law.name, 100 * np.mean(beyond), note=note)


def searches(prices: Path | None) -> None:
    from arch.univariate import StudentsT

    from nonstat_fast.arch_api import Innovations

    heading("600 fits of 250 to 2,500 days: % that end over 1 below the best of the three")
    series, source = _returns(prices), np.random.default_rng(0)
    models = {"GARCH": {}, "GJR": {"o": 1}, "EGARCH": {"vol": "EGARCH", "o": 1}}
    for name, options in models.items():
        heights = []
        for length in source.choice([250, 500, 1000, 2500], 200):
            whole = series[source.integers(len(series))]
            returns = whole[source.integers(max(1, len(whole) - length)) :][:length]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                both = [_model(returns, law, **options) for law in (StudentsT(), Innovations())]
                fits = [model.fit(disp="off") for model in both]
                fits.append(Innovations().fit(both[0]))
            heights.append([fit.loglikelihood for fit in fits])
        short = np.max(heights, axis=1, keepdims=True) - heights > 1
        ways = "Student's t", "GA", "GA by its own fit"
        for way, share in zip(ways, short.mean(axis=0), strict=True):
            line(f"{name}, {way}", 100 * share)
