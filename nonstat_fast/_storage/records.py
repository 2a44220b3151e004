"""What is stored for each kind of object; docs/storage.md describes it."""

from __future__ import annotations

import importlib.util
from typing import Any

import numpy as np

from .. import _checks, _core
from .._fitting.blocks import Blocks
from .._fitting.joint import JointFitResult, labelled
from .._fitting.problem import Problem, checked_fixed
from .._fitting.result import FitResult
from .._fitting.sample import Sample
from .._fitting.summary import Summary
from .._laws.model import Model
from .fields import Fields

Record = dict[str, Any]


def _model_record(model: Model) -> Record:
    scalars = {name: getattr(model, name) for name in ("N", "df_epoch", "df_ensemble", "m", "M")}
    D = model._matrix
    return {**scalars, "D": D, "spectrum": model.spectrum if D is None else None}


def _model(fields: Fields) -> Model:
    return Model(
        *map(fields.number, ("N", "df_epoch", "df_ensemble")),
        m=fields.number("m"),
        M=fields.number("M"),
        D=fields.array("D", (None, None)) if fields.has("D") else None,
        spectrum=fields.array("spectrum", (None,)) if fields.has("spectrum") else None,
    )


def _blocks_record(blocks: Blocks) -> Record:
    return {name: getattr(blocks, name) for name in ("exponents", "lowest", "central", "moments")}


def _blocks(fields: Fields) -> Blocks:
    exponents = fields.array("exponents", (None,), whole=True)
    central = fields.array("central", (None,), whole=True)
    lowest = fields.array("lowest", exponents.shape)
    moments = fields.array("moments", (len(central), len(exponents), _core.MOMENTS))
    if (np.diff(exponents) <= 0).any() or (np.abs(exponents) > 1100).any():
        raise ValueError("the octaves of the blocks are out of order or out of range")
    # |T_k| <= 1, so no moment exceeds the count.
    if (central < 0).any() or (np.abs(moments) > moments[:, :, :1] * (1 + 1e-9)).any():
        raise ValueError("the moments of the blocks belong to no sample")
    return Blocks(exponents, lowest, moments, central)


def _summary_record(summary: Summary) -> Record:
    return {"loc": summary.loc, "steps": summary._steps, "blocks": _blocks_record(summary._blocks)}


def _summary(fields: Fields) -> Summary:
    summary = Summary(fields.number("loc"))
    summary._steps = _checks.whole("steps", fields.of_type("steps", int), 0)
    summary._blocks = _blocks(fields.object("blocks"))
    return summary


def _fit_record(fit: FitResult) -> Record:
    problem, sample = fit._problem, fit._problem.sample
    record = {name: getattr(fit, name) for name in ("family", "scale", "loglik", "converged")}
    return {
        "model": _model_record(fit.model),
        "loc": np.asarray(fit.loc),
        **record,
        "notes": fit.notes,
        "fixed": problem.fixed,
        "standardised": problem.standardised,
        "dim": sample.dim,
        "resolution": sample.resolution,
        "blocks": _blocks_record(sample.blocks),
        "held_out": None if problem.held_out is None else _blocks_record(problem.held_out),
    }


def _fit_arguments(fields: Fields, loc: Any) -> tuple[Any, ...]:
    model, family = _model(fields.object("model")), fields.of_type("family", str)
    stored = fields.object("fixed")
    fixed = checked_fixed(family, {n: stored.number(n) for n in stored.names() if n != "scale"})
    if "scale" in stored.names():
        fixed["scale"] = _checks.positive("scale", stored.number("scale"))
    resolution = None
    if fields.has("resolution"):
        resolution = _checks.positive("resolution", fields.number("resolution"))
    dim = _checks.whole("dim", fields.of_type("dim", int), 1, _core.MAX_DIM)
    sample = Sample(_blocks(fields.object("blocks")), dim, resolution)
    held_out = _blocks(fields.object("held_out")) if fields.has("held_out") else None
    standardised = fields.of_type("standardised", bool)
    problem = Problem(sample, family, fixed, model.spectrum, standardised, held_out)
    scale, loglik = _checks.positive("scale", fields.number("scale")), fields.number("loglik")
    notes = tuple(fields.items("notes", str))
    return model, loc, scale, loglik, fields.of_type("converged", bool), notes, problem


def _fit(fields: Fields) -> FitResult:
    return FitResult(*_fit_arguments(fields, _checks.finite("loc", fields.number("loc"))))


def _joint_fit_record(fit: JointFitResult) -> Record:
    labels = fit.C.columns.tolist() if hasattr(fit.C, "columns") else None
    if labels and not all(type(label) in (str, int) for label in labels):
        raise ValueError(
            "only text and whole numbers can be stored as the names of series; rename the "
            "columns, for example with .rename(columns=str), and fit again"
        )
    return {**_fit_record(fit), "C": np.asarray(fit.C), "labels": labels}


def _joint_fit(fields: Fields) -> JointFitResult:
    K = fields.of_type("dim", int)
    mean, C = fields.array("loc", (K,)), fields.array("C", (K, K))
    if fields.has("labels") and importlib.util.find_spec("pandas"):
        mean, C = labelled(mean, C, fields.items("labels", str, int))
    return JointFitResult(*_fit_arguments(fields, mean), C)  # type: ignore[call-arg]


# kind: the class, its writer and its reader; a subclass comes before its base
KINDS: dict[str, tuple[type, Any, Any]] = {
    "model": (Model, _model_record, _model),
    "summary": (Summary, _summary_record, _summary),
    "joint fit": (JointFitResult, _joint_fit_record, _joint_fit),
    "fit": (FitResult, _fit_record, _fit),
}
