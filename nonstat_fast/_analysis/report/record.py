"""An analysis as a record that strict JSON can hold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ..._fitting.options import SHAPES
from ..._fitting.result import FitResult, estimate, free_names
from ..statistics.statistics import Statistics


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _fit_record(fit: FitResult) -> dict[str, Any]:
    return {
        **{name: estimate(fit, name) for name in SHAPES},
        "loglik": fit.loglik,
        "converged": fit.converged,
        "stderr": {name: fit.stderr[name] for name in free_names(fit)},
        "interval": {name: fit.interval(name) for name in free_names(fit)},
    }


def _fit_records(fits: dict[str, FitResult]) -> dict[str, Any]:
    return {name: _fit_record(fit) for name, fit in fits.items()}


def record(analysis: Statistics, verdict: str, notes: Sequence[str]) -> dict[str, Any]:
    def scored(fits: dict[str, FitResult]) -> dict[str, Any]:
        return {k: {**_fit_record(fit), **asdict(analysis.scores[k])} for k, fit in fits.items()}

    epochs, steps = analysis.epochs, None
    if epochs:
        steps = {"length": epochs.length, "count": epochs.count, **_fit_record(epochs.fit)}
        steps.update(df_epoch=epochs.df_epoch, family=epochs.family, tails=epochs.tails)
        steps["df_epoch_by_length"] = analysis.df_epoch_by_length
        steps["interval"]["df_epoch"] = epochs.interval("df_epoch")
    rolling, rest, unspiked = analysis.rolling, analysis.without_spikes, None
    if rest:
        unspiked = {**rest._asdict(), "fits": _fit_records(rest.fits)}
    whole = {
        "format": 1,
        "K": analysis.K,
        "T": analysis.T,
        "series": [str(name) for name in analysis.series],
        "rotation": analysis.rotation,
        "biased": analysis.biased,
        "fits": scored(analysis.fits),
        "baselines": scored(analysis.baselines),
        "observed": analysis.observed,
        "preferred": analysis.preferred,
        "stretches": analysis.stretches,
        "largest_eigenvector": _fit_records(analysis.largest_eigenvector),
        "swings": analysis.swings._asdict(),
        "without_spikes": unspiked,
        "epochs": steps,
        "rolling": {
            "window": rolling.window,
            "end": [str(end) for end in rolling.end],
            "N": rolling.N.tolist(),
            "scale": rolling.scale.tolist(),
        },
        "verdict": verdict,
        "notes": notes,
    }
    return {key: _strict(value) for key, value in whole.items()}
