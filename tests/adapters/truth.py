"""What the tests of JAX and of PyTorch expect, by routes that do not pass through the core."""

import math

import mpmath as mp
import numpy as np
from reference.tables import Law, read
from scipy import special

import nonstat_fast as nf

NAMES = ("x", "N", "df_epoch", "df_ensemble", "loc", "scale")


def reference_rows():
    """Arguments of logpdf, its value, and its six derivatives, from the arbitrary-precision table.

    The table holds derivatives in logarithms, so each derivative comes with the unit to measure in.
    """
    for row in read("derivatives"):
        law, z = Law.from_row(row), math.sqrt(float(row["q"]))
        if row["dim"] != "1" or law.spectrum or law.m or law.M:
            continue
        shapes, slope, scale = (law.N, law.df_epoch, law.df_ensemble), float(row["in_q"]), 4.0
        x = -scale * z
        in_shapes = [float(row[f"in_{name}"]) for name in NAMES[1:4]]
        units = [x, *(1 if s == math.inf else s for s in shapes), x, scale]
        slopes = [2 * slope, *in_shapes, -2 * slope, -2 * slope - 1]
        yield (x, *shapes, 0.0, scale), float(row["log_generator"]) - math.log(scale), slopes, units


def student(x, df, loc, scale):
    """The log density of the t with this standard deviation, and its derivatives in these four."""
    d, width = x - loc, (df - 2) * scale**2
    share, logs = d**2 / (width + d**2), np.log1p(d**2 / width)
    value = -special.betaln(df / 2, 0.5) - np.log(width) / 2 - (df + 1) / 2 * logs
    in_x = -(df + 1) * d / (width + d**2)
    digammas = special.digamma((df + 1) / 2) - special.digamma(df / 2)
    in_df = (digammas - logs + ((df + 1) * share - 1) / (df - 2)) / 2
    return value, (in_x, in_df, -in_x, ((df + 1) * share - 1) / scale)


def summed_to(full, shape):
    """The gradient for an argument of this shape, from that for each entry of the result."""
    full = full.sum(tuple(range(full.ndim - len(shape))))
    return full.sum(tuple(i for i, n in enumerate(shape) if n == 1), keepdims=True)


def student_case(shapes, seed):
    """x, df, loc and scale of these shapes; weights; and the weighted sum with its gradient."""
    source = np.random.default_rng(seed)
    arguments = [
        np.array(source.standard_t(3, shapes[0])),
        np.array(source.uniform(2.2, 30, shapes[1])),
        np.array(source.normal(size=shapes[2])),
        np.array(source.lognormal(size=shapes[3])),
    ]
    value, slopes = student(*arguments)
    weights = source.normal(size=value.shape) if seed % 2 else np.full(value.shape, -0.25)
    gradient = [summed_to(weights * s, shape) for s, shape in zip(slopes, shapes, strict=True)]
    return arguments, weights, (weights * value).sum(), gradient


# Of x, df, loc and scale: single values, tables, and the totals of the core, on one thread or more.
LAYOUTS = [
    ((), (), (), ()),
    ((5,), (5,), (5,), (5,)),
    ((300,), (), (), ()),
    ((30_001,), (), (), ()),
    ((2500,), (1,), (), (2500,)),
    ((2500,), (), (2500,), ()),
    ((700, 3), (3,), (), (3,)),
    ((3, 700), (3, 1), (700,), ()),
    ((), (2, 1, 1), (40, 1), (60,)),
]

KV_POINTS = [(0.0, 1e-3), (0.3, 2.0), (-2.5, 0.7), (40.0, 3.0), (7.0, 900.0)]


def macdonald(v, x):
    """log K and its two derivatives."""

    def log_k(v, x):
        return mp.log(mp.besselk(v, x))

    return [float(mp.diff(log_k, (v, x), order)) for order in ((0, 0), (1, 0), (0, 1))]


def exact_logpdf(x, N, df_epoch, df_ensemble, loc, scale, m=None, M=None):
    """The paper's closed forms, for a finite N."""
    d, n, q = mp.mpf(0.5), mp.mpf(N) / 2, ((x - loc) / scale) ** 2
    pairs = (df_epoch, m), (df_ensemble, M)
    heavy = [(df / 2, df - 2 if own is None else own) for df, own in pairs if df < math.inf]
    value = mp.fprod(mp.rf(h, d) * mp.gamma(h + n) for h, _ in heavy) / mp.gamma(n)
    if not heavy:
        z = mp.sqrt(N * q)
        value *= 2 ** (1 - n) * (n / mp.pi) ** d * z ** (n - d) * mp.besselk(d - n, z)
    elif len(heavy) == 1:
        h, own = heavy[0]
        value *= (n / (mp.pi * own)) ** d * mp.hyperu(h + d, d - n + 1, n * q / own)
    else:
        (h, first), (k, second) = heavy
        s, c = first * second / N, h + k + d + n
        value *= mp.hyp2f1(h + d, k + d, c, 1 - q / s) / ((mp.pi * s) ** d * mp.gamma(c))
    return mp.log(value / scale)


def exact_hessian(point):
    """In all arguments that are given, by differences at 60 digits; 0 in an infinite one."""
    hessian, step = np.zeros((len(point),) * 2), mp.mpf(10) ** -15

    def at(*moves):
        moved = list(map(mp.mpf, point))
        for place, sign in moves:
            moved[place] += sign * step
        return exact_logpdf(*moved)

    with mp.workdps(60):
        for i, j in zip(*np.triu_indices(len(point)), strict=True):
            if math.isfinite(point[i] + point[j]):
                corners = sum(a * b * at((i, a), (j, b)) for a in (1, -1) for b in (1, -1))
                hessian[i, j] = hessian[j, i] = corners / (4 * step**2)
    return hessian


# With m and M, without them, at a pole, far out, and at shapes that are too large for the lanes.
HESSIAN_POINTS = [
    (0.9, 4.3, 9.1, 5.7, 0.1, 1.3),
    (-3.0, 2.2, 0.8, 1.7, 0.2, 0.6, 1.1, 2.5),
    (0.003, 0.7, math.inf, math.inf, 0.0, 2.0),
    (400.0, 7.4, math.inf, 3.3, 1.0, 0.5),
    (1.5, 4.6, 1100.7, 6.2, 0.0, 1.0),
]


def by_differences(name, point):
    """The gradient of a method of ``nf.marginal``, which computes no derivative, to about 1e-9."""

    def at(place, step):
        x, N, a, b, loc, scale, m, M = [
            *point[:place],
            point[place] + step,
            *point[place + 1 :],
            None,
            None,
        ][:8]
        return getattr(nf.marginal(N, a, b, loc=loc, scale=scale, m=m, M=M), name)(x)

    units = [abs(point[0] - point[4]), *point[1:4], abs(point[0] - point[4]), *point[5:]]
    if name == "ppf":
        units[0], units[4] = min(point[0], 1 - point[0]), 1
    return [
        0
        if h == math.inf
        else (8 * (at(i, h) - at(i, -h)) - at(i, 2 * h) + at(i, -2 * h)) / (12 * h)
        for i, h in enumerate(np.array(units) / 2000)
    ]


def assert_alike(found, want, **tolerances):
    """In shape and type too, as assert_allclose checks only from NumPy 2."""
    found, want = np.asarray(found), np.asarray(want)
    assert (found.shape, found.dtype) == (want.shape, want.dtype)
    np.testing.assert_allclose(found, want, **tolerances)
