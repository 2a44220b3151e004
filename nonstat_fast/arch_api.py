"""Our laws for the errors of a volatility model of ``arch``: its standardised residuals."""

from __future__ import annotations

import copy
import math
import operator
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import checks
from ._arrays.checks import Doubles, Seed
from ._extras import require
from ._fitting.garch import Search
from ._laws.free import logpdf
from ._laws.model import Model
from ._laws.two_piece import TwoPiece

require("arch")

from arch.univariate import Distribution, Normal, SkewStudent, StudentsT
from arch.utility.exceptions import ConvergenceWarning

__all__ = ["Innovations"]

_SHAPES = ("N", "df_epoch", "df_ensemble")
_FREE = {"GG": (0,), "GA": (0, 2), "AG": (0, 1), "AA": (0, 1, 2)}  # places in _SHAPES

# Of the inverse shapes. N = 2 is Laplace's law; below it the density has a cusp, and the likelihood
# a local maximum in the mean at every observation. The least df is that of arch's own t.
_LARGEST = (1 / 2, 1 / 2.05, 1 / 2.05)
_LARGEST_SKEW = 1 - 1e-6  # at 1 a half of the law vanishes, and the likelihood with it
_ROUNDING = 1e-8  # by which an optimiser may end outside a bound
_TOLERANCE = 1e-6  # arch's own: two log-likelihoods that are closer count as equal
_REACH = 1e-2  # beyond a bound, for the finite differences behind arch's standard errors
_TIES = 0.25  # of the returns. Ordinary stocks stand still on under a tenth of their days.


def _warn_of_ties(returns: Doubles) -> None:
    if (share := float(np.mean(returns == 0))) > _TIES:
        warnings.warn(
            f"{share:.0%} of the returns are zero, and the fitted variance may collapse onto them; "
            "take returns over longer steps",
            stacklevel=3,
        )


class Innovations(Distribution):
    """A law of mean 0 and variance 1 for the errors of any model of ``arch``.

    Parameters
    ----------
    family
        "GG", "GA", "AG" or "AA".
    skew
        Whether to fit a skew too.
    seed
        For simulations, as in arch's own laws.

    Notes
    -----
    The ``parameters`` that arch fits, and that the methods take, are in this order:

    - ``1/N``, from 0 to 0.5. At 0, GA is Student's t. Below N = 2 the density has a cusp, which
      would give the mean a local maximum at every observation.
    - ``1/df_epoch`` and ``1/df_ensemble``, for each A of the family, from 0 to 1/2.05. The least
      df is that of arch's own t.
    - With ``skew``, ``lambda``, from -1 to 1. The halves below and above the mode are stretched
      by 1 - lambda and 1 + lambda, as in arch's ``SkewStudent``.

    Examples
    --------
    >>> from nonstat_fast.arch_api import Innovations
    >>> law = Innovations("GA")
    >>> print(law.parameter_names(), round(law.moment(4, [0, 1 / 10]), 9))  # Student's kurtosis
    ['1/N', '1/df_ensemble'] 4.0
    """

    def __init__(self, family: str = "GA", skew: bool = False, *, seed: Seed = None) -> None:
        if not isinstance(family, str) or family not in _FREE:
            raise ValueError(f"family must be one of {', '.join(_FREE)}, not {family!r}")
        if not isinstance(skew, bool | np.bool_):
            raise TypeError(f"skew must be True or False, not {skew!r}; lambda is fitted")
        super().__init__(seed=seed)
        self.family, self.skew = family, bool(skew)
        self._free = _FREE[family]
        self._name = f"Standardized {'Skew ' * self.skew}{family}"
        self.num_params = len(self._free) + self.skew

    def parameter_names(self) -> list[str]:
        """The names of the parameters, in their order."""
        return [f"1/{_SHAPES[place]}" for place in self._free] + ["lambda"] * self.skew

    def bounds(self, resids: ArrayLike) -> list[tuple[float, float]]:
        """The range of each parameter, whatever the residuals."""
        return [(0.0, _LARGEST[place]) for place in self._free] + [(-1.0, 1.0)] * self.skew

    def constraints(self) -> tuple[Doubles, Doubles]:
        """None: the bounds say all, and arch differentiates each constraint at every step."""
        return np.empty((0, self.num_params)), np.empty(0)

    def starting_values(self, std_resid: ArrayLike) -> Doubles:
        """Where arch's own t starts, so that the two searches set out from one law."""
        start = np.zeros(self.num_params)
        df = StudentsT().starting_values(np.asarray(std_resid, float))[0]
        start[len(self._free) - 1] = 1 / df  # in GG this is 1/N, which gives about that kurtosis
        return start

    def _checked(self, parameters: Any, slack: float = _ROUNDING) -> list[float]:
        given = np.asarray(() if parameters is None else parameters, float)
        values: list[float] = given.ravel().tolist()
        if len(values) != self.num_params:
            names = ", ".join(self.parameter_names())
            raise ValueError(f"the parameters are {names}, but got {len(values)} number(s)")
        for i, (low, high) in enumerate(self.bounds(())):
            if not low - slack <= values[i] <= high + slack:
                raise ValueError(
                    f"{self.parameter_names()[i]} must lie from {low:g} to {high:g}, not "
                    f"{values[i]:g}; N and df are given by their inverses"
                )
        return values

    def _law(self, values: list[float]) -> TwoPiece:
        shapes = [math.inf] * 3
        for place, inverse in zip(self._free, values, strict=False):
            if inverse > 1e-30:  # less changes no digit, and the core's shapes end at 1e100
                shapes[place] = 1 / inverse
        skew = min(max(values[-1], -_LARGEST_SKEW), _LARGEST_SKEW) if self.skew else 0.0
        return TwoPiece((shapes[0], shapes[1], shapes[2]), skew)

    def model(self, parameters: ArrayLike) -> Model:
        """The ``Model`` with these parameters, without the skew."""
        return Model(*self._law(self._checked(parameters)).shapes)

    def _log_density(self, values: list[float], z: Doubles, each: bool) -> Any:
        for i in range(len(self._free)):
            if values[i] < 0:
                # No law lies here, but standard errors at a bound need the parabola through it.
                at = [[*values[:i], -k * values[i], *values[i + 1 :]] for k in range(3)]
                edge, near, far = (self._log_density(own, z, each) for own in at)
                return 3 * (edge - near) + far
        law = self._law(values)
        x, stretch = law.symmetric(z), math.log(law.deviation)
        if each:
            return logpdf(x, *law.shapes) + stretch
        return _core.loglik((), (x, *law.shapes, 0.0, 1.0))[0][0] + x.size * stretch

    def loglikelihood(
        self, parameters: ArrayLike, resids: ArrayLike, sigma2: ArrayLike, individual: bool = False
    ) -> Any:
        """That of residuals with the variances ``sigma2``: the sum, or each if ``individual``."""
        deviation = np.sqrt(np.asarray(sigma2, float))
        z = np.asarray(resids, float) / deviation
        if np.isnan(parameters).any():  # from an optimiser that has failed, and will say so
            return np.full(z.shape, np.nan) if individual else math.nan
        standard = self._log_density(self._checked(parameters, _REACH), z, individual)
        if individual:
            return standard - np.log(deviation)
        return standard - np.log(deviation).sum() * (z.size / max(1, deviation.size))

    def simulate(self, parameters: ArrayLike) -> Callable[[int | tuple[int, ...]], Doubles]:
        """A function that takes a size, and draws errors with these parameters."""
        self._parameters = np.array(self._checked(parameters))
        return partial(self._simulator, parameters=self._parameters)

    def _simulator(self, size: int | tuple[int, ...], parameters: Any = None) -> Any:
        uniforms = checks.positive_uniforms(self.generator, checks.sample_shape(size))
        return self.ppf(uniforms, self._parameters if parameters is None else parameters)

    def cdf(self, resids: ArrayLike, parameters: ArrayLike | None = None) -> Any:
        """The probability of an error up to each of the standardised residuals."""
        z = checks.real_array("resids", resids).astype(float)
        return self._law(self._checked(parameters)).cdf(z)

    def ppf(self, pits: ArrayLike, parameters: ArrayLike | None = None) -> Any:
        """The quantiles at the probabilities ``pits``."""
        p = checks.real_array("pits", pits).astype(float)
        if not ((p >= 0) & (p <= 1)).all():
            raise ValueError("pits must be probabilities from 0 to 1, such as 0.01")
        return self._law(self._checked(parameters)).ppf(p)

    def moment(self, n: int, parameters: ArrayLike | None = None) -> float:
        """The moment of order n."""
        law = self._law(self._checked(parameters))
        if operator.index(n) < 0 or (law.skew and n < min(law.shapes[1:])):
            return self.partial_moment(n, math.inf, parameters)
        return float(Model(*law.shapes).marginal().moment(n))

    def partial_moment(self, n: int, z: float = 0.0, parameters: ArrayLike | None = None) -> float:
        """The integral of ``x**n`` times the density up to z; NaN unless n is below each df."""
        law, edge = self._law(self._checked(parameters)), checks.number("z", z)
        exists = 0 <= operator.index(n) < min(law.shapes[1:])
        return law.partial_moment(int(n), edge) if exists else math.nan

    def fit(self, model: Any, **options: Any) -> Any:
        """``model.fit(**options)`` with these errors, but never below the law that they contain.

        That is Student's t, or its skewed form, and for GG the Gaussian. It is fitted first. Then
        two searches start from its end and from arch's own start.

        Parameters
        ----------
        model
            A model of arch, such as ``arch_model(returns)``. It is left as it is.
        **options
            Those of ``model.fit``, except ``backcast``.

        Returns
        -------
        ARCHModelResult
        """
        if not hasattr(model, "volatility"):
            raise TypeError(f"fit takes arch_model(returns), not {type(model).__name__}")
        if options.get("backcast") is not None:
            raise ValueError("this search has no backcast; give that to the model's own fit")
        quiet = {**options, "disp": "off", "show_warning": False, "starting_values": None}
        model = copy.deepcopy(model)
        model.distribution = (
            Normal() if self.family == "GG" else SkewStudent() if self.skew else StudentsT()
        )
        _warn_of_ties(np.asarray(model.y, float))
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            floor = np.asarray(model.fit(**quiet).params)
            model.rescale = bool(model.rescale)  # one warning of the unit is enough
            shared, inner = np.split(floor, [len(floor) - model.distribution.num_params])
            own = np.zeros(self.num_params)
            if len(inner):
                own[len(self._free) - 1 :] = 1 / inner[0], *inner[1:]
            model.distribution = self
            search = Search(model, {k: options.get(k) for k in ("first_obs", "last_obs")})
            given = options.get("starting_values")
            starts = search.start if given is None else given, np.concatenate([shared, own])
            ends = [search.climb(s, options.get("tol"), options.get("options")) for s in starts]
            best = max(ends, key=lambda end: end.height + _TOLERANCE * end.success)
            # arch makes its result from a search of no steps.
            fit = model.fit(**{**quiet, "starting_values": best.x, "options": {"maxiter": 0}})
        outcome = ("status", "success", "message", "nit", "nfev", "njev")
        fit.optimization_result.update({key: best[key] for key in outcome})
        if not best.success and options.get("show_warning", True):
            warnings.warn(f"the search did not converge: {best.message}", ConvergenceWarning, 2)
        return fit
