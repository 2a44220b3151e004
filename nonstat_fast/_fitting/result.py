"""The result of a fit."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.cached import cached_property
from .._laws.model import Model
from .._laws.univariate import Marginal, Radial, checked_dim
from .._storage.fields import Fields, Record
from .._storage.saving import Saveable, from_record, record_of
from . import allowances, blocks, risk
from .blocks import Blocks
from .notes import NO_SIGNS, Signs, notes_on
from .options import NAMES, checked_fixed, conventional_model
from .problem import Estimate, Parameters, Problem, Sample
from .recording import stored_recording


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Saveable):
    """A fitted law with its uncertainty; made by ``fit``.

    Attributes
    ----------
    model
        The fitted ``Model``. A parameter whose optimum lies at infinity is ``inf``.
    loc, scale
        The scale is the standard deviation if every df exceeds 2 (and a spectrum has mean 1).
        That of intensities is then their mean divided by ``dim``, and their loc is 0.
    loglik
        The log-likelihood, summed over the values.
    converged
        False if the search failed, or ended on one of its limits, such as 0.02 for N or a df.
    notes
        Sentences on anything that a reader of these numbers should know, such as too few values,
        or prices in place of returns.

    Examples
    --------
    >>> result = nf.fit(nf.Model(N=4).marginal().rvs(10_000, random_state=0), "GG")
    >>> low, high = result.interval("N", 0.99)
    >>> print(3 < low < 4 < high < 5, round(result.marginal().std(), 1))
    True 1.0
    """

    model: Model
    loc: Any
    scale: float
    loglik: float
    converged: bool
    notes: tuple[str, ...]
    _problem: Problem = field(repr=False)
    _sample: Sample = field(repr=False)
    # The same fit with the two df exchanged, which answers for the errors and intervals.
    _twin: FitResult | None = field(default=None, repr=False, kw_only=True)

    _KIND = "fit"
    _LATEST_FORMAT = 4

    def _format(self) -> int:
        if self._problem.needs_format_4():
            return 4
        if self._sample.blocks.weighted or self._problem.intensities:
            return 3
        return 2 if self._sample.fitted_centre or self._sample.allowances else 1

    def _record(self) -> Record:
        problem, sample = self._problem, self._sample
        record = {name: getattr(self, name) for name in ("family", "scale", "loglik", "converged")}
        return {
            "model": record_of(self.model),
            "loc": np.asarray(self.loc),
            **record,
            "notes": self.notes,
            "fixed": problem.fixed,
            "standardised": problem.standardised,
            "dim": problem.dim,
            "resolution": problem.resolution,
            "blocks": blocks.record(sample.blocks),
            "held_out": None if sample.held_out is None else blocks.record(sample.held_out),
            **allowances.record(sample.allowances),
            **({"intensities": True} if problem.intensities else {}),
            **problem.recording.record(),
            **({"fitted_dim": True} if problem.fitted_dim else {}),
        }

    @classmethod
    def _from_record(cls, fields: Fields) -> FitResult:
        return cls(*stored_arguments(fields, checks.finite("loc", fields.number("loc"))))

    @property
    def family(self) -> str:
        """The family that was asked for; the model's own is simpler if a df is infinite."""
        return self._problem.family

    @property
    def dim(self) -> float | None:
        """The ``dim`` of a fit to intensities, as given or fitted; None for signed values."""
        return self._problem.dim if self._problem.intensities else None

    @property
    def count(self) -> int:
        """The number of observations, without gaps, those of weight 0, and truncated ones."""
        return self._sample.count

    @property
    def censored(self) -> int:
        """How many observations lay at the centre."""
        return self._sample.censored

    @property
    def t_scale(self) -> float:
        """Student's scale, with m and M equal to their df. It moves smoothly as a df passes 2."""
        return self.scale * float(
            t_factor(self._problem, self.model.df_epoch, self.model.df_ensemble)
        )

    def marginal(self) -> Marginal:
        """The fitted law of one value."""
        self._problem.check_law("marginal")
        return self.model.marginal(self.loc, self.scale)

    def radial(self) -> Radial:
        """The fitted law of one intensity, after a fit with ``dim``."""
        self._problem.check_law("radial")
        return self.model.radial(self._problem.dim, self.scale)

    def score(self, values: ArrayLike) -> float:
        """The log-likelihood of other values, taken to be recorded as those of the fit were.

        So they are censored at the centre, clipped, truncated, rounded, or counted in the same
        bins. Masked values are gaps.
        """
        if np.ma.is_masked(values):
            values = np.ma.compressed(values)
        x, problem = blocks.plain(checks.real_array("values", values).ravel()), self._problem
        if not (np.isfinite(x).all() or problem.recording):
            raise ValueError("values must be finite, but it holds NaN or infinity")
        if problem.recording.cells:
            return self._score(blocks.recounted(self._sample.blocks, x))
        if problem.intensities and not problem.recording and (x < 0).any():
            raise ValueError("this is a fit to intensities, but some values are negative")
        digest = blocks.digest_for(problem.intensities)
        recording = problem.recording.for_core(problem.intensities)
        own = blocks.summarise(x, self.loc, np.array([0, x.size]), digest, None, recording)
        # Among intensities a tiny value is as likely to be real, unless the fit met zeros.
        return self._score(own, bool(self.censored) or not problem.intensities)

    @property
    def _resolution(self) -> float:
        known = self._problem.resolution or self._sample.resolution
        return known or _core.sample_counts(self._sample.blocks, self._problem.options())[2]

    def _score(self, summary: Blocks, with_residue: bool = False) -> float:
        options = self._problem.options(None if self._problem.recording.step else self._resolution)
        return _core.score(summary, options, self._parameters, with_residue)

    @property
    def _parameters(self) -> Parameters:
        """As the core has them."""
        first = self._problem.dim if self._problem.fitted_dim else self.model.N
        return first, self.model.df_epoch, self.model.df_ensemble, self.scale

    @property
    def _names(self) -> list[str]:
        return [*self._problem.names, *(["loc"] if self._sample.fitted_centre else [])]

    @cached_property
    def _evidence(self) -> tuple[Blocks, _core.FitOptions, Parameters]:
        """What the core needs for the uncertainty."""
        return self._sample.blocks, self._problem.options(), self._parameters

    @cached_property
    def _interval_evidence(self) -> tuple[Blocks, _core.FitOptions, Parameters]:
        """The same for intervals. Held-out values have a scale of their own."""
        held_out = self._sample.held_out
        if held_out is None:
            return self._evidence
        shapes = {name: value for name, value in self._problem.fixed.items() if name != "scale"}
        problem = Problem(self.family, shapes, self._problem.spectrum)
        return held_out, problem.options(), problem.solve(held_out).parameters

    @cached_property
    def _intervals(self) -> dict[tuple[str, float], tuple[float, float]]:
        return {}

    @cached_property
    def _stderr(self) -> dict[str, float]:
        if self._twin is not None:
            return {_exchanged(name): error for name, error in self._twin.stderr.items()}
        errors = dict.fromkeys(self._names, 0.0)
        for name in self._problem.free:
            error = _core.standard_error(*self._evidence, _place(name))
            errors[name] = allowances.error(
                self._sample.allowances, name, estimate(self, name), error
            )
        if "loc" in errors:
            errors["loc"] = _core.centre_error(*self._evidence)
        return errors

    @property
    def stderr(self) -> dict[str, float]:
        """Standard errors by name, which allow for dependence within rows and blocks of time.

        That of a fixed parameter is 0, and that of an infinite one is infinite.
        """
        return dict(self._stderr)

    def interval(
        self, name: str, level: float = 0.95, *, at: float | None = None
    ) -> tuple[float, float]:
        """A confidence interval from the profile likelihood, as cautious as ``stderr``.

        Parameters
        ----------
        name
            A key of ``stderr``; or, for signed values, "value_at_risk" or "expected_shortfall".
        level
            The confidence of the interval.
        at
            The level of the value at risk or the shortfall, such as 0.99.

        Returns
        -------
        low, high : float
            They are not symmetric about the estimate, and may reach infinity.
        """
        level = checks.level(level)
        if name in risk.MEASURES and not self.dim:
            return self._risk_interval(name, level, at)
        if at is not None and name in self._names:
            raise ValueError(f"at is the level of a risk measure; leave it out for {name!r}")
        if name not in self._names:
            hint = "; pass loc='fit' to fit the centre too" * (name == "loc" and not self.dim)
            names = ", ".join([*self._names, *(() if self.dim else risk.MEASURES)])
            fit = f"a fit of {self.family}" + " to intensities" * bool(self.dim)
            raise ValueError(f"{fit} has {names}, not {name!r}{hint}")
        if self._twin is not None:
            return self._twin.interval(_exchanged(name), level)
        value = estimate(self, name)
        if name == "loc":
            below, above = _core.centre_interval(*self._evidence, level)
            return value + below, value + above
        if name in self._problem.fixed:
            return value, value
        if (name, level) not in self._intervals:
            ends = _core.interval(*self._interval_evidence, _place(name), level)
            self._intervals[name, level] = ends
        low, high = self._intervals[name, level]
        ends = min(low, value), max(high, value)
        return allowances.interval(self._sample.allowances, name, value, ends, level)

    def _risk_interval(self, name: str, level: float, at: float | None) -> tuple[float, float]:
        if self._sample.allowances or self._sample.held_out is not None:
            raise ValueError(
                "a fit from an analysis has errors that this interval cannot allow for; use "
                "nf.fit on the series whose risk you want"
            )
        law = self.marginal()
        if self._sample.fitted_centre:
            centre = _core.centre_interval(*self._evidence, level)
        else:
            centre = risk.centre_doubt(law, self._sample.blocks.sizes()[1], level)
        return risk.interval(law, self._evidence, name, at, level, centre)

    def __getstate__(self) -> dict[str, Any]:
        """Without the core's options, which are made again when they are needed."""
        return {name: value for name, value in vars(self).items() if "evidence" not in name}

    def __repr__(self) -> str:
        estimates = ", ".join(f"{name}={estimate(self, name):.6g}" for name in self._names)
        kind = f"{self.family} fit"
        if self.dim:
            kind += " to intensities" + ("" if self._problem.fitted_dim else f" of dim {self.dim}")
        if self._problem.recording.cells:
            kind += ", from a histogram"
        else:
            kind += self._problem.recording.describe()
        head = f"<{kind}: {estimates}, loglik={self.loglik:.2f}"
        return "\n  ".join([f"{head}, converged={self.converged}", *self.notes]) + ">"


def _place(name: str) -> int:
    """Among the core's parameters."""
    return 0 if name == "dim" else NAMES.index(name)


def t_factor(problem: Problem, df_epoch: Any, df_ensemble: Any) -> Any:
    """Student's scale over the one that fits report."""
    first, second = (np.where(df > 2, 1 - 2 / df, 1) for df in (df_epoch, df_ensemble))
    return first * second if problem.intensities else np.sqrt(first * second)


def with_errors(fit: FitResult, stderr: dict[str, float]) -> FitResult:
    """Gives the fit standard errors that were computed earlier."""
    vars(fit)["_stderr"] = stderr
    return fit


def _problem_of(fit: FitResult) -> Problem:
    return fit._problem  # noqa: SLF001


def estimate(fit: FitResult, name: str) -> float:
    """A parameter by its name."""
    return float(getattr(fit if name in ("loc", "scale", "dim") else fit.model, name))


def sample_of(fit: FitResult) -> tuple[Blocks, Problem]:
    return fit._sample.blocks, _problem_of(fit)  # noqa: SLF001


def free_names(fit: FitResult) -> list[str]:
    """The shapes that were fitted, and the scale if it was."""
    return _problem_of(fit).free


def penalty(fit: FitResult) -> float:
    """tr(H^-1 J), which CLIC takes from the log-likelihood."""
    return _core.penalty(*fit._evidence)  # noqa: SLF001


def _exchanged(name: str) -> str:
    return {"df_epoch": "df_ensemble", "df_ensemble": "df_epoch"}.get(name, name)


def as_AG(fit: FitResult) -> FitResult:
    """A fit of GA as one of AG. They are one law, so nothing is computed twice."""
    problem, model = _problem_of(fit), fit.model
    fixed = {_exchanged(name): value for name, value in problem.fixed.items()}
    sample = fit._sample  # noqa: SLF001
    shifts = tuple(
        {_exchanged(name): x for name, x in shift.items()} for shift in sample.allowances
    )
    return replace(
        fit,
        model=Model(model.N, model.df_ensemble, m=model.M, spectrum=model.spectrum),
        notes=tuple(note.replace("df_ensemble", "df_epoch") for note in fit.notes),
        _problem=replace(problem, family="AG", fixed=fixed),
        _sample=replace(sample, allowances=shifts),
        _twin=fit,
    )


def stored_arguments(fields: Fields, loc: Any) -> tuple[Any, ...]:
    """Those of ``FitResult``, from its record."""
    model, family = from_record(Model, fields.object("model")), fields.of_type("family", str)
    stored = fields.object("fixed")
    fixed = checked_fixed(family, {n: stored.number(n) for n in stored.names() if n != "scale"})
    if "scale" in stored.names():
        fixed["scale"] = checks.positive("scale", stored.number("scale"))
    resolution = None
    if fields.has("resolution"):
        resolution = checks.positive("resolution", fields.number("resolution"))
    intensities = fields.flag("intensities")
    dim = checked_dim(fields.number("dim") if intensities else fields.of_type("dim", int))
    summary = blocks.from_record(fields.object("blocks"), 0.0 if np.ndim(loc) else loc)
    held_out = blocks.from_record(fields.object("held_out")) if fields.has("held_out") else None
    shifts = allowances.from_record(fields)
    standardised = fields.of_type("standardised", bool)
    problem = Problem(
        family,
        fixed,
        model.spectrum,
        dim,
        resolution,
        standardised,
        intensities=intensities,
        recording=stored_recording(fields, intensities),
        fitted_dim=fields.flag("fitted_dim"),
    )
    counts = _core.sample_counts(summary, problem.options())[:2]
    sample = Sample(summary, *counts, summary.signed, held_out, shifts)
    scale, loglik = checks.positive("scale", fields.number("scale")), fields.number("loglik")
    notes = tuple(fields.items("notes", str))
    return model, loc, scale, loglik, fields.of_type("converged", bool), notes, problem, sample


def conclude(
    problem: Problem,
    found: Estimate,
    source: Blocks | Callable[[], Blocks],
    loc: float = 0.0,
    centre: int = _core.centres.given,
    *,
    fitted_centre: bool = False,
    shifts: allowances.Allowances = (),
    signs: Signs = NO_SIGNS,
) -> FitResult:
    """The result of what the core found for the values in ``source``, summarised about loc."""
    return FitResult(
        conventional_model(found.N, found.df_epoch, found.df_ensemble, problem.spectrum),
        loc,
        found.scale,
        found.loglik,
        found.converged,
        notes_on(problem, found, loc, centre, signs),
        problem,
        Sample(
            source,
            int(found.size),
            int(found.censored),
            fitted_centre,
            None,
            shifts,
            found.resolution,
        ),
    )


def warn_unless_converged(result: FitResult) -> None:
    if not result.converged:
        warnings.warn(" ".join(result.notes), RuntimeWarning, stacklevel=3)
