"""The same distributions and fits in other libraries: SciPy, and R's ghyp and fitHeavyTail.

GG is the symmetric variance-gamma distribution, and GA with an infinite N is Student's t. None of
these libraries has GA with a finite N, or AA.
"""

from __future__ import annotations

import math
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats
from timing import GENERIC, best, heading, line, micro, sample

import nonstat_fast as nf

N, DF = GENERIC["N"], GENERIC["df_ensemble"]
# SciPy's genhyperbolic reaches GG only in the limit of its scale, delta, going to 0. Its density
# is best at a tiny delta, but the quadrature of its cdf fails there.
_DELTA_OF_DENSITY, _DELTA_OF_CDF = 1e-8, 1e-4


def _genhyperbolic(delta: float) -> Any:
    return stats.genhyperbolic(N / 2, delta * math.sqrt(N), 0, scale=delta)


def _genhyperbolic_fit(x: np.ndarray) -> float:
    """The log-likelihood. Its search takes absolute steps, so the unit makes its scale about 1."""
    a = _DELTA_OF_DENSITY
    unit = a * x.std() / 2
    found = stats.genhyperbolic.fit(x / unit, 2, fa=a, fb=0, floc=0, scale=1)
    return float(stats.genhyperbolic.logpdf(x / unit, *found).sum()) - len(x) * math.log(unit)


def _report(work: str, ours: Callable[[], Any], seconds: float, result: Any) -> None:
    """One number is the log-likelihood of a fit. Anything else is compared entry by entry."""
    own = ours()
    if np.size(own) == 1:
        agreement = f"our loglik is higher by {own - np.asarray(result).item():.2g}"
    else:
        agreement = f"they differ by at most {np.abs(own - result).max():.0e}"
    (time,) = best(ours, rounds=10)
    line(work, seconds / time, note=f"{micro(time)} against {micro(seconds)}; {agreement}")


def _fresh(name: str, x: np.ndarray) -> Any:
    """From a new model, so that building its tables is timed too."""
    return getattr(nf.Model(N).marginal(), name)(x)


def _points() -> dict[str, np.ndarray]:
    """The peers integrate and search for each probability, so those get fewer points."""
    x = sample({"N": N}, 100_000)
    return {"logpdf": x, "cdf": x[:1000], "ppf": np.linspace(0.001, 0.999, 100)}


def _rows(model: nf.Model, K: int) -> np.ndarray:
    return model.joint(0.3 + 0.7 * np.eye(K)).rvs(2500, np.random.default_rng(0))


def _beside_scipy() -> None:
    heading("GG: times faster than SciPy's genhyperbolic")
    for name, x in _points().items():
        delta = _DELTA_OF_DENSITY if name == "logpdf" else _DELTA_OF_CDF
        peer = partial(getattr(_genhyperbolic(delta), name), x)
        (seconds,) = best(peer, rounds=3, warm=False)
        _report(f"{name}, {len(x):,} points", partial(_fresh, name, x), seconds, peer())
    x = sample({"N": N}, 2500)
    (seconds,) = best(peer := partial(_genhyperbolic_fit, x), rounds=3, warm=False)
    _report("fit about 0, 2,500 values", lambda: nf.fit(x, "GG", loc=0).loglik, seconds, peer())


def _r_has(package: str) -> bool:
    if shutil.which("Rscript") is None:
        print(f"  skipped: R is not installed, so neither is {package}")
        return False
    probe = f"quit(status = !requireNamespace('{package}', quietly = TRUE))"
    if subprocess.run(["Rscript", "-e", probe], check=False).returncode:
        print(f"  skipped: R lacks {package}; install.packages('{package}') adds it")
        return False
    return True


def _in_r(package: str, work: str, x: np.ndarray) -> tuple[float, np.ndarray]:
    """The time that R measures for the work alone, on one thread, and the result."""
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        np.concatenate([[N, x[0].size], x.ravel()]).tofile(Path(folder, "input"))
        command = ["Rscript", str(Path(__file__).with_suffix(".R")), package, work, folder]
        subprocess.run(command, check=True, env=environment)
        output = np.fromfile(Path(folder, "output"))
    return output[0], output[1:]


def _beside_ghyp() -> None:
    heading("GG: times faster than R's ghyp")
    if not _r_has("ghyp"):
        return
    for name, x in _points().items():
        _report(f"{name}, {len(x):,} points", partial(_fresh, name, x), *_in_r("ghyp", name, x))
    x = sample({"N": N}, 2500)
    peer = _in_r("ghyp", "fit", x)
    _report("fit with the centre, 2,500 values", lambda: nf.fit(x, "GG", loc="fit").loglik, *peer)
    rows = _rows(nf.Model(12), 5)  # N exceeds K, so that the likelihood has no pole
    peer = _in_r("ghyp", "fit_joint", rows)
    _report("fit_joint, 2,500 rows, K = 5", lambda: nf.fit_joint(rows, "GG").loglik, *peer)


def _student_fit(rows: np.ndarray) -> float:
    return nf.fit_joint(rows, "GA", fixed={"N": math.inf}).loglik


def _beside_fit_heavy_tail() -> None:
    heading("Student's t: times faster than R's fitHeavyTail")
    if not _r_has("fitHeavyTail"):
        return
    for K in (5, 50):
        rows = _rows(nf.Model(math.inf, DF), K)
        seconds, found = _in_r("fitHeavyTail", "student", rows)
        df, mean, scatter = found[0], found[1 : K + 1], found[K + 1 :].reshape(K, K)
        loglik = stats.multivariate_t(mean, scatter, df).logpdf(rows).sum()
        _report(f"fit_joint, 2,500 rows, K = {K}", partial(_student_fit, rows), seconds, loglik)


def section() -> None:
    _beside_scipy()
    _beside_ghyp()
    _beside_fit_heavy_tail()
