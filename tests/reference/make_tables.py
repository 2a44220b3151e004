"""Write the reference tables. Needs python-flint and mpmath, and never imports nonstat_fast.

    python tests/reference/make_tables.py [TABLE ...] [--seed S] [--out DIR] [--rows-factor F]

The defaults reproduce the tables in this folder. To test against other draws, write them to
another folder and name it in NONSTAT_TABLES when running `pytest tests/accuracy`.

Arguments are exact doubles. Every value is confirmed, by ball arithmetic, by two step sizes or by
two precisions; one that cannot be confirmed stops the run.
"""

import argparse
import csv
import math
import sys
import time
from dataclasses import replace
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import mellin
import mixture
import mpmath as mp
import paper
from balls import UnconfirmedError, digits, tight
from draws import DIMS, FAMILIES, Draws, short
from flint import arb, ctx
from tables import FOLDER, format_eigenvalues

MEMORY_DIMS = (1, 1, 1, 2, 3, 5, 20, 100, 362)


def families(count):
    return islice(cycle(FAMILIES), count)


def oracle(law):
    return mixture if law.spectrum else mellin


def generator_row(law, q, dim):
    value = oracle(law).generator(law, arb(q), dim)
    return law.to_row() | {"dim": dim, "q": q, "log_generator": digits(value.log())}


def density(draw, count):
    for family in families(count(720)):
        dim = draw.choice((*DIMS, -1, 0))
        law = draw.markovian(family, dim, low_df=1.05 if dim < 0 else 0.5)
        yield generator_row(law, draw.q(dim), dim)


def extremes(draw, count):
    for family in families(count(320)):
        law, x = draw.extreme_law(family), draw.extreme_x()
        value = mellin.generator(law, arb(x) ** 2, 1)
        yield law.to_row() | {"x": x, "logpdf": digits(value.log()) if value.is_finite() else "inf"}


def memory(draw, count):
    for index in range(count(18)):
        for law in draw.memory_laws(index):
            for dim in (1, draw.choice(MEMORY_DIMS), draw.choice(MEMORY_DIMS)):
                yield generator_row(law, draw.q(dim), dim)


def log_slope(function, at, reach):
    """at * d function / d at, from the cubic through four doubles 2^-14 of `reach` apart.

    The oracles hold 22 digits, which leaves 17; the cubic itself errs by 1e-17.
    """
    nodes = [at + k * reach / 2**14 for k in (-2, -1, 1, 2)]
    offsets = [arb(node) - at for node in nodes]
    slope = arb(0)
    for i, node in enumerate(nodes):
        a, b, c = (offset for j, offset in enumerate(offsets) if j != i)
        weight = (a * b + a * c + b * c) / math.prod(offsets[i] - other for other in (a, b, c))
        slope += weight * function(node)
    return slope * at


def derivative_row(law, q, dim):
    """The derivatives of the log generator in the logarithms of q and of each finite shape."""

    def log_generator(law, q=q):
        return oracle(law).generator(law, arb(q), dim).log()

    row = generator_row(law, q, dim) | {
        "in_q": digits(log_slope(partial(log_generator, law), q, q))
    }
    for name, numerator in (("N", None), ("df_epoch", "m"), ("df_ensemble", "M")):
        value, row[f"in_{name}"] = getattr(law, name), 0
        if value < math.inf:
            reach = value - 2 if numerator and getattr(law, numerator) is None else value
            if name == "N":  # near N = dim the density changes within a fraction of 1
                reach = min(reach, 1)
            slope = log_slope(
                lambda at, n=name: log_generator(replace(law, **{n: at})), value, reach
            )
            row[f"in_{name}"] = digits(slope)
    return row


def derivatives(draw, count):
    for family in families(count(240)):
        dim = draw.choice((1,) * len(DIMS) + DIMS)
        yield derivative_row(draw.markovian(family, dim), draw.q(dim), dim)
    for index in range(count(8)):
        for law in draw.memory_laws(index):
            dim = draw.choice(MEMORY_DIMS)
            yield derivative_row(law, draw.q(dim), dim)


def probability_row(law, q, dim):
    lower, upper = oracle(law).tails(law, arb(q), dim)
    logcdf = lower.log() if lower < upper else (-upper).log1p()
    logsf = (-lower).log1p() if lower < upper else upper.log()
    logs = {"logcdf": logcdf, "logsf": logsf}
    values = {name: digits(log) if log < -1e-320 else "0" for name, log in logs.items()}
    return law.to_row() | {"dim": dim, "q": q} | values


def probability(draw, count):
    for family in families(count(280)):
        dim = draw.choice(DIMS)
        q = draw.log_uniform(1e-250, 1e250) if draw.random() < 0.25 else draw.q(dim)
        yield probability_row(draw.markovian(family, dim), q, dim)
    for index in range(count(12)):
        for law in draw.memory_laws(index, draw.sample(FAMILIES, 2), low_df=1):
            for dim in (1, draw.choice(MEMORY_DIMS)):
                yield probability_row(law, draw.q(dim), dim)


def magnitude(draw, count):
    """The radial law at real dim."""
    for family in families(count(120)):
        dim = draw.log_uniform(0.01, 1000)
        law, q, d = draw.markovian(family, 1), draw.log_uniform(dim / 1e3, dim * 100), arb(dim) / 2
        density = mellin.generator(law, arb(q), dim) * (arb.pi() * q) ** d / (q * d.gamma())
        yield probability_row(law, q, dim) | {"logpdf": digits(density.log())}


def one_variable_laws(draw, count, low_df):
    for family in families(count(60)):
        yield draw.markovian(family, 1, low_df)
    for index in range(count(8)):
        yield from draw.memory_laws(index, low_df=low_df)


def characteristic(draw, count):
    for law in one_variable_laws(draw, count, low_df=0.5):
        w = draw.log_uniform(*draw.choice(((1e-4, 1e3), (0.3, 10))))
        yield law.to_row() | {"w": w, "log_cf": digits(mixture.characteristic(law, w).log())}


def shortfall(draw, count):
    for law in one_variable_laws(draw, count, low_df=1.1):
        route, x = oracle(law), arb(draw.log_uniform(0.3, 30))
        while (tail := route.tails(law, x * x, 1)[1] / 2) < 1e-6:
            x /= 2
        # The level is rounded to a double. Both results follow it to first order, which leaves an
        # error of (1e-16 / tail)^2.
        level = float(1 - tail)
        rounded = 1 - arb(level)
        value_at_risk = x + (tail - rounded) / route.generator(law, x * x, 1)
        excess = route.generator(law, x * x, -1) / (2 * arb.pi()) - x * tail
        yield law.to_row() | {
            "level": level,
            "value_at_risk": digits(value_at_risk),
            "expected_shortfall": digits(x + excess / rounded),
        }


SPECIAL = {
    "kv": (100, lambda a, x: x.bessel_k(a)),
    "hyperu": (140, lambda a, b, x: x.hypgeom_u(a, b)),
    "hyp2f1": (160, lambda a, b, c, x: x.hypgeom_2f1(a, b, c)),
    "hyp1f1": (220, lambda a, b, x: x.hypgeom_1f1(a, b)),
}


def special_row(name, arguments):
    value = tight(lambda: SPECIAL[name][1](*map(arb, arguments.values())))
    return {
        "function": name,
        **{key: arguments.get(key) for key in "abcx"},
        "sign": 1 if value > 0 else -1,
        "log_abs": digits(abs(value).log()),
    }


def special(draw, count):
    for name, (rows, _) in SPECIAL.items():
        for _ in range(count(rows)):
            yield special_row(name, getattr(draw, name)())


def signed(draw, count):
    for name in ("hyperu", "hyp2f1", "hyp1f1"):
        for _ in range(count(300)):
            yield special_row(name, draw.signed(name))


def log_integral(f):
    """Of exp(f) over the real line, for an f with one peak, by two precisions."""

    def once():
        peak = mp.mpf(0)
        for halvings in range(45):
            step = mp.mpf(64) / 2**halvings
            peak = max((peak - step, peak, peak + step), key=f)
        width, top = 1 / mp.sqrt(-mp.diff(f, peak, 2)), f(peak)
        edges = [peak + width * reach for reach in (-30, -8, -3, 0, 3, 8, 30)]
        assert max(f(edges[0]), f(edges[-1])) < top - 80
        return top + mp.log(mp.quad(lambda y: mp.exp(f(y) - top), edges))

    coarse, fine = (mp.workdps(dps)(once)() for dps in (30, 40))
    if not abs(coarse - fine) < 1e-18:
        raise UnconfirmedError("two precisions disagree")
    return fine


def large_row(name, a, b, c, x):
    """DLMF 10.32.9, 13.4.4 and 15.6.1, in the logarithm of the variable."""
    row = {"function": name, "a": a, "b": b, "c": c, "x": x, "sign": 1}
    a, b, c, x = (mp.mpf(value or 0) for value in (a, b, c, x))

    def softplus(y):
        return mp.log1p(mp.exp(y))

    integrand = {
        "kv": lambda y: a * y - x * mp.cosh(y) - mp.log(2),
        "hyperu": lambda y: a * y + (b - a - 1) * softplus(y) - x * mp.exp(y),
        "hyp2f1": lambda y: b * y + (a - c) * softplus(y) - a * softplus(y + mp.log1p(-x)),
    }[name]
    with mp.workdps(40):
        unit = {"hyperu": lambda: mp.loggamma(a), "hyp2f1": lambda: mp.log(mp.beta(b, c - b))}
        return row | {"log_abs": mp.nstr(log_integral(integrand) - unit.get(name, int)(), 18)}


def large(draw, count):
    """Parameters up to 1e6, where the logarithm is a small difference of large terms."""
    for _ in range(count(25)):
        v, b = draw.log_uniform(1e4, 2e6), draw.log_uniform(1e4, 5e5)
        yield large_row("kv", v, None, None, v * 0.6627434 + draw.uniform(-3, 3))
        yield large_row("hyperu", draw.uniform(20, 50), b, None, b + draw.uniform(-9, 9) * b**0.5)
        a, x = draw.sign() * draw.log_uniform(0.01, 3), -draw.log_uniform(0.1, 1e6)
        yield large_row("hyp2f1", a, b, short(b * draw.uniform(1.1, 2)), x)


def paper_row(kind, family, shapes, D, size, Lambda):
    def evaluate():
        p = paper.parameters(**shapes, D=D)
        q, wCw, det_C = paper.forms(shapes["K"], size)
        if kind == "joint":
            return mp.log(paper.JOINT_WITH_D[family](p, q, det_C))
        if kind == "rotated":
            return mp.log(paper.ROTATED_WITH_D[family](p, mp.mpf(size) ** 2 / Lambda, Lambda))
        return mp.log(paper.CHARACTERISTIC[family](p, wCw))

    coarse, fine = (mp.workdps(dps)(evaluate)() for dps in (18, 24))
    if not abs(coarse - fine) < 1e-14:
        raise UnconfirmedError(f"two precisions disagree for {kind} {family} {shapes} {D} {size}")
    return {
        "kind": kind,
        "family": family,
        **{name: shapes.get(name) for name in "KNlLmM"},
        "eigenvalues": format_eigenvalues(D),
        "size": size,
        "Lambda": Lambda if kind == "rotated" else None,
        "log_value": mp.nstr(fine, 18),
    }


def printed(draw, count):
    """The paper's single integrals, kept to arguments where they cancel few digits."""
    for index in range(count(3)):
        K = 2 + index % 4
        N = K + draw.randint(1, 3)
        D = [draw.log_uniform(0.2, 3) for _ in range(N)]
        epoch = {"l": short(K / 2 + draw.uniform(1.6, 5))}
        ensemble = {"L": short((K + N - 1) / 2 + draw.uniform(1.6, 5))}
        if index % 2:
            epoch["m"], ensemble["M"] = draw.log_uniform(1, 10), draw.log_uniform(1, 10)
        for family in FAMILIES:
            shapes = {"K": K, "N": N}
            shapes |= (epoch if family[0] == "A" else {}) | (ensemble if family[1] == "A" else {})
            for kind in ("joint", "rotated", "cf"):
                size, Lambda = draw.log_uniform(0.4, 2.5), draw.choice((0.25, 0.5625, 2.25))
                yield paper_row(kind, family, shapes, D, size, Lambda)


TABLES = {
    rows.__name__: rows
    for rows in (
        density,
        extremes,
        memory,
        derivatives,
        probability,
        magnitude,
        characteristic,
        shortfall,
        special,
        signed,
        large,
        printed,
    )
}


def write(path, rows):
    columns = [name for name in rows[0] if name != "eigenvalues" or any(row[name] for row in rows)]
    with open(path, "w", newline="") as table:
        writer = csv.DictWriter(table, columns, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="TABLE", help=f"any of {', '.join(TABLES)}")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=FOLDER, metavar="DIR")
    parser.add_argument("--rows-factor", type=float, default=1.0, metavar="F")
    options = parser.parse_args()
    if unknown := set(options.names) - set(TABLES):
        parser.error(f"no such table: {', '.join(sorted(unknown))}")
    if not 0 < options.rows_factor < math.inf:
        parser.error("--rows-factor must be positive")

    ctx.prec = 256
    options.out.mkdir(parents=True, exist_ok=True)
    for name in options.names or TABLES:
        start = time.perf_counter()
        draw = Draws(f"{options.seed} {name}")
        rows = list(TABLES[name](draw, lambda usual: math.ceil(usual * options.rows_factor)))
        write(options.out / f"{name}.csv", rows)
        print(f"{name}: {len(rows)} rows, {time.perf_counter() - start:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
