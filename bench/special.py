"""The special functions against SciPy, Boost and GSL, with each one's error beside its speed."""

from __future__ import annotations

import ctypes
import importlib.util
import os
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mpmath as mp
import numpy as np
import scipy.special
from timing import GENERIC, POINTS, best, heading, line, sample

import nonstat_fast as nf

SIZE = 10_000
CHECKED = 100  # the points of each row that are held against mpmath
EXACT = {
    "log_kv": mp.besselk,
    "log_hyperu": mp.hyperu,
    "log_hyp2f1": mp.hyp2f1,
    "log_hyp1f1": mp.hyp1f1,
}
# How many times faster than each peer we should be, but for the hard cases.
TARGETS = {("log_kv", "SciPy"): 3, ("log_kv", "Boost"): 1.5, ("log_hyperu", "GSL"): 1}
TARGETS |= {("log_hyp2f1", "SciPy"): 1, ("log_hyp1f1", "SciPy"): 1}

Work = Callable[[], np.ndarray]


def cases() -> list[tuple[str, str, tuple[Any, ...]]]:
    rng = np.random.default_rng(0)

    def even(low: float, high: float) -> np.ndarray:
        return rng.uniform(low, high, SIZE)

    def spread(low: float, high: float) -> np.ndarray:
        return np.exp(even(np.log(low), np.log(high)))

    a, b = even(0.5, 5), even(0.5, 5)
    return [
        ("log_kv", "v = 2.3", (2.3, spread(0.01, 100))),
        ("log_kv", "v to 10", (even(0, 10), spread(0.01, 100))),
        ("log_kv", "v to 500", (spread(0.1, 500), spread(0.1, 500))),
        ("log_hyperu", "(3.5, -0.5)", (3.5, -0.5, spread(0.01, 100))),
        ("log_hyperu", "(2.3, 1.4)", (2.3, 1.4, spread(0.01, 100))),
        ("log_hyperu", "a, |b| to 5", (a, even(-5, 5), spread(0.01, 100))),
        ("log_hyp2f1", "(1.5, 2.3, 4.1), |x| < 1", (1.5, 2.3, 4.1, even(-1, 1))),
        ("log_hyp2f1", "(5.5, 3.5, 11), x > -20", (5.5, 3.5, 11.0, 1 - spread(0.01, 21))),
        ("log_hyp2f1", "a, b to 5, |x| < 1", (a, b, a + even(0.5, 5), even(-1, 1))),
        ("log_hyp2f1", "a, b to 5, x > -1e4", (a, b, a + even(0.5, 5), 1 - spread(1e-4, 1e4))),
        ("log_hyp2f1", "(1, 2, 4), x < -1e3", (1.0, 2.0, 4.0, -spread(1e3, 1e6))),
        ("log_hyp2f1", "hard: (1, 1.0001, 4), x < -1e3", (1.0, 1.0001, 4.0, -spread(1e3, 1e6))),
        (
            "log_hyp2f1",
            "hard: (60.2, 75.5, 90), x > -100",
            (60.2, 75.5, 90.0, 1 - spread(0.01, 100)),
        ),
        ("log_hyp1f1", "(1.5, 3.2), |x| < 20", (1.5, 3.2, even(-20, 20))),
        ("log_hyp1f1", "a, b to 5, |x| < 20", (a, b, even(-20, 20))),
        ("log_hyp1f1", "a, b to 5, x > -1e3", (a, b, -spread(0.01, 1e3))),
        ("log_hyp1f1", "hard: (-30.5, 2), x < 100", (-30.5, 2.0, even(0, 100)[: SIZE // 10])),
        ("log_hyperu", "signs: to 5", (-a, even(-5, 5), spread(0.01, 100))),
        ("log_hyperu", "signs: (-2.3, 1.4), x < 3", (-2.3, 1.4, spread(0.01, 3))),
        ("log_hyperu", "signs: (-3, 1.5)", (-3.0, 1.5, spread(0.01, 100))),
        ("log_hyp2f1", "signs: to 5, |x| < 1", (-a, even(-5, 5), even(-5, 5), even(-1, 1))),
        ("log_hyp2f1", "signs: (2, 3, 1.5), x > -100", (2.0, 3.0, 1.5, -spread(0.01, 100))),
        ("log_hyp2f1", "signs: (-3, 2.5, -1.5)", (-3.0, 2.5, -1.5, even(-1, 1))),
        ("log_hyp2f1", "signs: (-2, 3, -4)", (-2.0, 3.0, -4.0, even(-1, 1))),
        ("log_hyp2f1", "signs: to 5, x = 1", (-a, -b, even(0.5, 5), np.ones(SIZE))),
        ("log_hyp1f1", "signs: to 5, |x| < 20", (even(-5, 5), -b, even(-20, 20))),
        ("log_hyp1f1", "signs: (-2, -4)", (-2.0, -4.0, even(-20, 20))),
        (
            "log_hyp2f1",
            "hard: to 100, |x| < 1",
            (*rng.uniform(-100, 100, (3, 1000)), even(-1, 1)[:1000]),
        ),
        (
            "log_hyp1f1",
            "hard: to 100, |x| < 200",
            (*rng.uniform(-100, 100, (2, 1000)), even(-200, 200)[:1000]),
        ),
    ]


def compiled_peers(folder: str) -> dict[str, ctypes.CDLL]:
    flags = {"Boost": ["-DBOOST_MATH_STANDALONE"], "GSL": ["-lgsl", "-lgslcblas"]}
    if (boost := importlib.util.find_spec("libboost_headers")) and boost.submodule_search_locations:
        flags["Boost"].append(f"-I{boost.submodule_search_locations[0]}/include")
    needs = {"Boost": "pip install libboost-headers", "GSL": "install libgsl-dev"}
    source, peers = Path(__file__).with_name("special_peers.cpp"), {}
    for name, own in flags.items():
        library = f"{folder}/{name}.so"
        command = [os.environ.get("CXX", "c++"), "-std=c++17", "-O3", "-march=native", "-shared"]
        command += ["-fPIC", f"-DPEER_{name.upper()}", str(source), "-o", library, *own]
        try:
            subprocess.run(command, check=True, capture_output=True)
            peers[name] = ctypes.CDLL(library)
        except (OSError, subprocess.CalledProcessError):
            print(f"  {name} is missing, and is left out: {needs[name]}, and a C++ compiler")
    return peers


def in_loop(function: Any, arguments: tuple[Any, ...]) -> Work:
    rows, out = np.stack(np.broadcast_arrays(*arguments), axis=1), np.empty(SIZE)

    def work() -> np.ndarray:
        function(rows.ctypes, ctypes.c_size_t(SIZE), out.ctypes)
        return out

    return work


def with_scipy(name: str, *arguments: Any) -> Any:
    if name == "log_kv":
        return np.log(scipy.special.kve(*arguments)) - arguments[-1]
    return np.log(np.abs(getattr(scipy.special, name.removeprefix("log_"))(*arguments)))


def with_ours(name: str, *arguments: Any) -> Any:
    if name != "log_kv":
        return getattr(nf.special, name)(*arguments, return_sign=True)[0]
    return getattr(nf.special, name)(*arguments)


def accuracy(values: np.ndarray, exact: np.ndarray) -> str:
    errors = np.abs(values[:CHECKED] - exact) / np.maximum(1, np.abs(exact))
    lost = np.mean(~np.isfinite(values))
    return f"{errors[np.isfinite(errors)].max():.0e}" + (f", {lost:.1%} not finite" if lost else "")


def against_peers(peers: dict[str, ctypes.CDLL]) -> None:
    for name, label, arguments in cases():
        works: dict[str, Work] = {"ours": partial(with_ours, name, *arguments)}
        works["SciPy"] = partial(with_scipy, name, *arguments)
        works |= {
            k: in_loop(getattr(v, name), arguments)
            for k, v in peers.items()
            if hasattr(v, name) and "signs" not in label and "to 100" not in label
        }
        points = np.stack(np.broadcast_arrays(*arguments), axis=1)[:CHECKED].tolist()
        with mp.workdps(30):
            exact = np.array([float(mp.log(abs(EXACT[name](*point)))) for point in points])
        own, *times = best(*works.values(), rounds=2 if name == "log_hyperu" else 7, warm=False)
        each = own / len(arguments[-1])
        ours = f"ours {each * 1e9:.0f} ns, error {accuracy(works.pop('ours')(), exact)}"
        for (peer, work), time in zip(works.items(), times, strict=True):
            note = f"{ours}; theirs {accuracy(work(), exact)}"
            least = None if label.startswith("hard") else TARGETS.get((name, peer))
            least = 0.34 if label.startswith("signs") else least
            line(f"{name} {label}: {peer}", time / own, least=least, note=note)


def short_calls() -> None:
    heading("Short calls: how many times faster than SciPy's bare ufunc, without its logarithm")
    pairs = {
        "log_kv": ("kve", 2.3),
        "log_hyp2f1": ("hyp2f1", 1.5, 2.3, 4.1),
        "log_hyp1f1": ("hyp1f1", 1.5, 3.2),
    }
    for name, (peer, *parameters) in pairs.items():
        for label, x in (("a scalar", 0.7), ("10 points", np.linspace(0.05, 0.95, 10))):
            calls = [
                partial(f, *parameters, x)
                for f in (getattr(nf.special, name), getattr(scipy.special, peer))
            ]
            own, theirs = best(*(lambda f=f: [f() for _ in range(100)] for f in calls))
            line(f"{name}, {label}", theirs / own, note=f"ours {own * 1e4:.2f} µs")


def tables() -> None:
    heading("tabulate and grad_log_kv: time, as a multiple of the peer's")
    x, out = sample(GENERIC), np.empty(POINTS)
    logpdf, size = partial(nf.Model(**GENERIC).marginal().logpdf, x, out), np.abs(x)
    for name, parameters, points in (
        ("log_kv", (2.3,), size),
        ("log_hyperu", (3.5, -0.5), size),
        ("log_hyp2f1", (5.5, 3.5, 11.0), 1 - size),
    ):
        table = nf.special.tabulate(name, *parameters)
        own, peer = best(partial(table, points, out), logpdf, rounds=10)
        exact = getattr(nf.special, name)(*parameters, points[:CHECKED])
        line(
            f"{name}: logpdf",
            own / peer,
            2,
            note=f"from the direct values {accuracy(table(points), exact)}",
        )
    arguments = cases()[2][2]
    own, peer = best(*(partial(f, *arguments) for f in (nf.special.grad_log_kv, nf.special.log_kv)))
    line("grad_log_kv: log_kv", own / peer)


def functions() -> None:
    heading("Special functions: how many times faster than the peer, and the largest errors")
    with tempfile.TemporaryDirectory() as folder, np.errstate(all="ignore"):
        against_peers(compiled_peers(folder))
    short_calls()
    tables()
