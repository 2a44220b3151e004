"""nonstat-fast demo"""

from __future__ import annotations

import argparse
import timeit

import numpy as np

from .. import build_info
from .._analysis.analyze import analyze
from .._analysis.report import wording
from .._fitting.options import SHAPES
from .._laws.model import Model


def run(options: argparse.Namespace) -> None:
    truth, K, epochs, length = Model(5, df_epoch=8, df_ensemble=12), 20, 8000, 25
    print(f"Drawing {epochs:,} epochs of {length} steps for {K} series from {truth},")
    print("one random matrix for each epoch, and fitting it back in the paper's two steps.\n")
    C = np.full((K, K), 0.3) + 0.7 * np.eye(K)
    panel = truth.simulate(C, epochs, length, np.random.default_rng(0))
    analysis = analyze(panel, epoch=length)
    assert analysis.epochs is not None
    rows = [["", "truth", "estimate", "95% interval"]]
    for name in SHAPES:
        values = getattr(truth, name), getattr(analysis.epochs, name)
        interval = " to ".join(map(wording.short, analysis.epochs.interval(name)))
        rows.append([name, *map(wording.short, values), interval])
    print(wording.aligned(rows))

    law, points = truth.marginal(), analysis.amplitudes.ravel()[: 1 << 20]
    out = np.empty_like(points)
    seconds = min(timeit.repeat(lambda: law.logpdf(points, out=out), number=1, repeat=20))
    info = build_info()
    print(
        f"\nlogpdf: {len(points) / seconds / 1e6:,.0f} million points per second "
        f"({info['simd']}, {info['threads']} thread(s))"
    )
