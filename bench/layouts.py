"""What the layout and the type of a table cost, under a frozen law and in a frame of fits."""

from __future__ import annotations

from functools import partial

import numpy as np
from timing import GENERIC, POINTS, best, heading, line, micro, rate, sample

import nonstat_fast as nf


def places() -> None:
    model, source, values = nf.Model(**GENERIC), np.random.default_rng(0), sample(GENERIC)
    for method in ("logpdf", "cdf"):
        heading(f"{method} of a table, AA: time / that with one loc and one scale")
        plain = getattr(model.marginal(0.1, 1.3), method)
        for columns in (4, 128, 4096):
            rows = POINTS // columns
            laws = {
                "a scale for each column": model.marginal(0.1, source.uniform(1, 2, columns)),
                "a loc for each column": model.marginal(source.uniform(-1, 1, columns), 1.3),
                "a scale for each row": model.marginal(0.1, source.uniform(1, 2, (rows, 1))),
            }
            for order in ("C", "F"):
                x = np.asarray(values.reshape(rows, columns), order=order)
                works = [partial(getattr(law, method), x) for law in laws.values()]
                one, *times = best(partial(plain, x), *works, rounds=7)
                for name, seconds in zip(laws, times, strict=True):
                    most = 1.5 if name == "a scale for each column" else None
                    work = f"{name}, {columns:,} columns, order {order}"
                    line(work, seconds / one, most, note=rate(seconds))


def types() -> None:
    heading("logpdf of integers, some of them at loc, AA: time / that of doubles")
    law, x = nf.Model(**GENERIC).marginal(0, 10), np.clip(10 * sample(GENERIC), -127, 127)
    for kind, values in (("int", x), ("uint", np.abs(x))):
        for bits in (8, 16, 32, 64):
            whole = values.astype(f"{kind}{bits}")
            ours, doubles = best(partial(law.logpdf, whole), partial(law.logpdf, x), rounds=7)
            line(str(whole.dtype), ours / doubles, 2, note=rate(ours))


def _frame(fits: nf.FitManyResult) -> object:
    vars(fits).pop("_stderr", None)  # both are kept from the call before
    vars(fits).pop("_notes", None)
    return fits.to_frame()


def _one_by_one(fits: nf.FitManyResult) -> object:
    return [fit.stderr for fit in fits]


def frames() -> None:
    heading("fits.to_frame(), 200 columns of 250 values: time / that of each fit's stderr in turn")
    table = sample(GENERIC, 250 * 200).reshape(250, 200)
    for family in ("GG", "GA", "AA"):
        fits = nf.fit_many(table, family)
        ours, loop = best(partial(_frame, fits), partial(_one_by_one, fits), rounds=5, warm=False)
        # For AA, most of both is in profile likelihoods, which the two share.
        most = None if family == "AA" else 0.5
        line(family, ours / loop, most, note=f"{micro(ours / len(fits))} a column")


def section() -> None:
    places()
    types()
    frames()
