"""How often 95% intervals hold the truth, and how well epochs give df_epoch back.

python bench/uncertainty.py [PANELS]
"""

from __future__ import annotations

import math
import multiprocessing
import os
import sys
from functools import partial

import numpy as np

import nonstat_fast as nf

K, EPOCHS, LENGTH = 20, 400, 25
C = np.full((K, K), 0.3) + 0.7 * np.eye(K)
MODELS = [nf.Model(4), nf.Model(5, df_ensemble=8), nf.Model(5, df_epoch=8)]


def shapes(model: nf.Model) -> list[str]:
    names = ("N", "df_epoch", "df_ensemble")
    return [name for name in names if getattr(model, name) < math.inf]


def trial(model: nf.Model, length: int, seed: int) -> dict[tuple[str, str], bool]:
    """One panel through ``analyze``, and through ``fit`` after rotation with the true C."""
    source = np.random.default_rng([seed, length, MODELS.index(model)])
    panel = model.simulate(C, EPOCHS * LENGTH // length, length, source)
    analysis = nf.analyze(panel, epoch=length if length > 1 else None)
    values, vectors = np.linalg.eigh(C)
    fits = {
        "analyze": analysis.fits[model.family],
        "fit": nf.fit(panel @ vectors / np.sqrt(values), model.family, loc=0),
    }
    intervals = {(way, name): f.interval(name) for way, f in fits.items() for name in shapes(model)}
    if analysis.epochs and model.family == "AG":
        intervals["epochs", "df_epoch"] = analysis.epochs.interval("df_epoch")
    return {key: low <= getattr(model, key[1]) <= high for key, (low, high) in intervals.items()}


def epoch_error(df: float, length: int, seed: int) -> float:
    panel = nf.Model(5, df_epoch=df).simulate(C, EPOCHS, length, np.random.default_rng(seed))
    epochs = nf.analyze(panel, epoch=length).epochs
    assert epochs is not None
    return 1 / epochs.df_epoch - 1 / df


def main(panels: int) -> None:
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the workers
    with multiprocessing.get_context("spawn").Pool() as pool:
        noise = math.sqrt(0.95 * 0.05 / panels)
        print(f"Coverage over {panels} panels of {EPOCHS * LENGTH:,} x {K}, +- {noise:.1%}")
        for length, rows in ((1, "independent rows"), (LENGTH, f"epochs of {LENGTH}")):
            for model in MODELS:
                trials = pool.map(partial(trial, model, length), range(panels))
                shares = [
                    f"{' '.join(key)} {np.mean([held[key] for held in trials]):.1%}"
                    for key in trials[0]
                ]
                print(f"  {rows:17}{model.family}  {', '.join(shares)}", flush=True)

        draws = max(2, panels // 20)
        print(f"Error in 1/df_epoch on {EPOCHS} epochs: mean, and worst of {draws} panels")
        for length in (25, 40, 55):
            cells = []
            for df in (5, 8, 20, math.inf):
                errors = pool.map(partial(epoch_error, df, length), range(draws))
                cells.append(f"df {df}: {np.mean(errors):+.4f}, {np.abs(errors).max():.4f}")
            print(f"  length {length}   {'   '.join(cells)}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
