"""Calls that a type checker must accept. ``make lint`` has mypy read this file; nothing runs it."""

import numpy as np
from numpy.typing import NDArray

import nonstat_fast as nf


def results_go_into_floats(x: NDArray[np.float32], out: NDArray[np.float32]) -> None:
    model = nf.Model(4)
    model.marginal().logpdf(x, out=out)
    model.radial(2).ppf(x, out=out)
    model.log_generator(x, 2, out=out)
    model.joint(np.eye(2)).logpdf(x, out=out)
    model.joint(np.eye(2)).pdf(x, out=out)
    nf.logpdf(x, 4, out=out)
    nf.special.log_kv(1, x, out=out)
    nf.special.grad_log_kv(1, x, out=(out, out))
