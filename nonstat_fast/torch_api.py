"""Densities, ``log_kv``, and the distributions ``Amplitude`` and ``JointAmplitude`` for PyTorch.

They run on the CPU, under both modes of autograd, ``torch.func``, the compiler and the tracers.
``logpdf`` and ``log_generator`` have second derivatives, and the others first ones.
"""

from __future__ import annotations

import math
import numbers
from functools import reduce
from operator import attrgetter
from typing import Any

import numpy as np

from . import _core
from ._arrays.checks import real_array
from ._extras import require
from ._laws import differentiable as laws

require("torch")

import torch
from torch import Tensor
from torch.distributions import Distribution, Gamma, constraints

from ._frameworks.autograd import CORE_TYPES, evaluate

__all__ = ["Amplitude", "JointAmplitude", "log_generator", "log_kv", "logcdf", "logpdf", "logsf"]


def _tensor(name: str, value: Any) -> Any:
    """A real tensor on the CPU. A plain number stays as it is, and so does None."""
    if value is None:
        return None
    if not isinstance(value, Tensor):
        if isinstance(value, (float, numbers.Real)):  # PyTorch 2.4 cannot compile a union
            return float(value)
        if not isinstance(value, (list, tuple)):  # a list gets PyTorch's default type
            value = np.asarray(real_array(name, value), order="C")
        value = torch.tensor(value, device="cpu")
    if not value.is_cpu:
        raise ValueError(
            f"nonstat_fast runs on the CPU only, but {name} is on {value.device}; pass "
            f"{name}.cpu(), which keeps its gradient"
        )
    if value.is_complex():
        raise TypeError(f"{name} must hold real numbers, not {value.dtype}")
    return value


def _result_type(values: list[Any]) -> Any:
    """By PyTorch's rule: tensors with axes decide, then those without, then the default."""
    floats = [v for v in values if isinstance(v, Tensor) and v.dtype.is_floating_point]
    types = {v.dtype for v in [v for v in floats if v.ndim] or floats}
    return reduce(torch.promote_types, types or [torch.get_default_dtype()])


def _apply(function: laws.Differentiable, *given: Any, dtype: Any = None) -> Tensor:
    laws.check_points(function, given[0])
    values = [_tensor(name, value) for name, value in zip(function.arguments, given, strict=True)]
    dtype = dtype or _result_type(values)
    tensors = [
        v
        if v is None or (type(v) is not float and v.dtype in CORE_TYPES)
        else torch.as_tensor(v, dtype=torch.float64, device="cpu")
        for v in values
    ]
    wide = dtype if dtype in CORE_TYPES else torch.float32
    value = evaluate(function.code, wide, *tensors, *[None] * (8 - len(tensors)))
    return value if wide is dtype else value.to(dtype)


def _of_law(function: laws.Differentiable, x: Any, *parameters: Any) -> Tensor:
    if not torch.compiler.is_compiling():  # there a number outside its domain gives NaN
        laws.check_numbers(*parameters)
    return _apply(function, x, *parameters)


def logpdf(
    x: Tensor | float,
    N: Tensor | float,
    df_epoch: Tensor | float = math.inf,
    df_ensemble: Tensor | float = math.inf,
    loc: Tensor | float = 0.0,
    scale: Tensor | float = 1.0,
    *,
    m: Tensor | float | None = None,
    M: Tensor | float | None = None,
) -> Tensor:
    """The log density of an amplitude, with first and second derivatives in every argument.

    Parameters
    ----------
    x, N, df_epoch, df_ensemble, loc, scale, m, M
        As for ``nf.logpdf``; all broadcast. Without its ``m`` or ``M`` a df must exceed 2. The
        derivative in an infinite parameter is 0. A plain number outside its domain is refused; an
        entry of a tensor gives NaN, in the value and in every derivative, and a warning.

    Returns
    -------
    torch.Tensor

    Examples
    --------
    >>> import torch
    >>> from nonstat_fast import torch_api
    >>> slope = torch.func.grad(lambda x: torch_api.logpdf(x, N=2))(torch.tensor(1.0))
    >>> print(round(float(slope), 4))  # Laplace's law: -sqrt(2)
    -1.4142
    """
    return _of_law(laws.LOGPDF, x, N, df_epoch, df_ensemble, loc, scale, m, M)


def logcdf(
    x: Tensor | float,
    N: Tensor | float,
    df_epoch: Tensor | float = math.inf,
    df_ensemble: Tensor | float = math.inf,
    loc: Tensor | float = 0.0,
    scale: Tensor | float = 1.0,
    *,
    m: Tensor | float | None = None,
    M: Tensor | float | None = None,
) -> Tensor:
    """The log probability of an amplitude up to x, with first derivatives.

    Parameters
    ----------
    x, N, df_epoch, df_ensemble, loc, scale, m, M
        As for ``logpdf``.

    Returns
    -------
    torch.Tensor

    Examples
    --------
    >>> import torch
    >>> from nonstat_fast import torch_api
    >>> slope = torch.func.grad(lambda x: torch_api.logcdf(x, N=2))(torch.tensor(-1.0))
    >>> print(round(float(slope), 4))  # Laplace's law: sqrt(2)
    1.4142
    """
    return _of_law(laws.LOGCDF, x, N, df_epoch, df_ensemble, loc, scale, m, M)


def logsf(
    x: Tensor | float,
    N: Tensor | float,
    df_epoch: Tensor | float = math.inf,
    df_ensemble: Tensor | float = math.inf,
    loc: Tensor | float = 0.0,
    scale: Tensor | float = 1.0,
    *,
    m: Tensor | float | None = None,
    M: Tensor | float | None = None,
) -> Tensor:
    """The log probability of an amplitude above x, with first derivatives.

    Parameters
    ----------
    x, N, df_epoch, df_ensemble, loc, scale, m, M
        As for ``logpdf``.

    Returns
    -------
    torch.Tensor

    Examples
    --------
    >>> import torch
    >>> from nonstat_fast import torch_api
    >>> slope = torch.func.grad(lambda x: torch_api.logsf(x, N=2))(torch.tensor(1.0))
    >>> print(round(float(slope), 4))  # Laplace's law: -sqrt(2)
    -1.4142
    """
    return _of_law(laws.LOGSF, x, N, df_epoch, df_ensemble, loc, scale, m, M)


def log_generator(
    q: Tensor | float,
    dim: Tensor | float,
    N: Tensor | float,
    df_epoch: Tensor | float = math.inf,
    df_ensemble: Tensor | float = math.inf,
    *,
    m: Tensor | float | None = None,
    M: Tensor | float | None = None,
) -> Tensor:
    """The logarithm of the generator, as ``Model.log_generator``, with two derivatives.

    The log density of a row is this at ``q = r' C^-1 r``, less half the logarithm of det C.

    Parameters
    ----------
    q, dim
        At least 0, and any real number from 0.01. There is no derivative in ``dim``.
    N, df_epoch, df_ensemble, m, M
        As for ``logpdf``. All arguments broadcast.

    Returns
    -------
    torch.Tensor

    Examples
    --------
    >>> import torch
    >>> from nonstat_fast import torch_api
    >>> student = lambda q: torch_api.log_generator(q, 2, np.inf, 4, m=4)
    >>> slope = torch.func.grad(student)(torch.tensor(1.0))
    >>> print(round(float(slope), 4))  # Student's t: -(4 + 2) / (4 + q) / 2
    -0.6
    """
    given = laws.generator_arguments(q, dim, N, df_epoch, df_ensemble, m, M)
    return _of_law(laws.LOG_GENERATOR, *given)


def log_kv(v: Tensor | float, x: Tensor | float) -> Tensor:
    """log K_v(x), as ``nf.special.log_kv``, with first derivatives in both arguments.

    Parameters
    ----------
    v, x
        Any finite order, and x >= 0; anything else gives NaN. They broadcast.

    Returns
    -------
    torch.Tensor

    Examples
    --------
    >>> import torch
    >>> from nonstat_fast import torch_api
    >>> slope = torch.func.grad(lambda x: torch_api.log_kv(0.5, x))(torch.tensor(2.0))
    >>> print(round(float(slope), 4))  # -1 - 1 / (2x)
    -1.25
    """
    return _apply(laws.LOG_KV, v, x)


def _for_batch(result: Tensor, batch_shape: Any) -> Tensor:
    """Broadcast to the batch. Each entry has memory of its own, so it may be changed in place."""
    shape = laws.whole_shape([result.shape, batch_shape])
    return result if shape == result.shape else result.expand(shape).clone()


def _parameter(name: str) -> Any:
    """An attribute of the batch's shape, which is a view of the tensor that the core gets."""

    def get(self: Amplitude) -> Any:
        own = self._given[name]
        return own if own is None or own.shape == self.batch_shape else own.expand(self.batch_shape)

    def put(self: Amplitude, value: Any) -> None:
        # New dictionaries, since a law shares them with its expansions.
        self._given, self._unrounded = dict(self._given), dict(self._unrounded)
        self._keep(name, _tensor(name, value), self._dtype)

    return property(get, put)


class Amplitude(Distribution):
    """The law of one amplitude. ``rsample``, ``cdf`` and ``icdf`` have gradients in each parameter.

    Parameters
    ----------
    N, df_epoch, df_ensemble, loc, scale, m, M
        As for ``logpdf``. They broadcast to the batch shape, and are attributes of that shape.
    validate_args
        As for any distribution of PyTorch.

    Examples
    --------
    >>> import torch
    >>> from nonstat_fast.torch_api import Amplitude
    >>> law = Amplitude(N=2.0, scale=2**0.5)  # Laplace's law
    >>> print(round(law.log_prob(torch.tensor(1.0)).item(), 4))  # -1 - log(2)
    -1.6931
    """

    arg_constraints: dict[str, Any] = {  # noqa: RUF012 (an instance with m or M has its own)
        "N": constraints.greater_than_eq(_core.MIN_SHAPE),
        "df_epoch": constraints.greater_than(2.0),
        "df_ensemble": constraints.greater_than(2.0),
        "loc": constraints.real,
        "scale": constraints.positive,
    }
    support = constraints.real
    has_rsample = True
    N, df_epoch, df_ensemble, loc, scale, m, M = map(_parameter, laws.PARAMETERS)

    def __init__(
        self,
        N: Tensor | float,
        df_epoch: Tensor | float = math.inf,
        df_ensemble: Tensor | float = math.inf,
        loc: Tensor | float = 0.0,
        scale: Tensor | float = 1.0,
        validate_args: bool | None = None,
        *,
        m: Tensor | float | None = None,
        M: Tensor | float | None = None,
    ) -> None:
        given = N, df_epoch, df_ensemble, loc, scale, m, M
        if not torch.compiler.is_compiling():
            laws.check_numbers(*given)
        values = {name: _tensor(name, v) for name, v in zip(laws.PARAMETERS, given, strict=True)}
        dtype = _result_type(list(values.values()))
        # Not broadcast, so that the core sees what the entries share.
        self._given: dict[str, Any] = {}
        self._unrounded: dict[str, Tensor] = {}
        for name, value in values.items():
            self._keep(name, value, dtype)
        domains = self.arg_constraints
        for df, name in (("df_epoch", "m"), ("df_ensemble", "M")):
            if values[name] is not None:
                domains = domains | {df: domains["N"], name: constraints.positive}
        # A number was checked with all its digits. Its tensor may be rounded onto a border.
        if validate_args is not False:  # PyTorch 2.4 could not compile this step
            unchecked = (name for name in domains if type(values.get(name)) is not float)
            self.arg_constraints = {name: domains[name] for name in unchecked}
        shapes = [v.shape for v in self._given.values() if v is not None]
        super().__init__(torch.broadcast_shapes(*shapes), validate_args=validate_args)
        self.arg_constraints = domains

    def _keep(self, name: str, value: Any, dtype: Any) -> None:
        """Numbers and integers become tensors of this dtype, and ``_exact`` restores the digits."""
        self._unrounded.pop(name, None)
        plain = type(value) is float
        if plain or not (value is None or value.dtype.is_floating_point):
            fits = plain and (math.isinf(value) or (value % 0.25 == 0 and abs(value) <= 64))
            wide = torch.as_tensor(value, dtype=torch.float64, device="cpu")
            value = wide.to(dtype)
            if dtype != torch.float64 and not fits:  # those numbers fit even bfloat16
                self._unrounded[name] = wide
        self._given[name] = value

    @property
    def _dtype(self) -> Any:
        return _result_type(list(self._given.values()))

    def __repr__(self) -> str:
        given = {name: getattr(self, name) for name in self.arg_constraints}
        shown = (f"{name}: {v if v.numel() == 1 else v.size()}" for name, v in given.items())
        return f"{type(self).__name__}({', '.join(shown)})"

    def expand(self, batch_shape: Any, _instance: Any = None) -> Any:
        """The same law with a larger batch shape."""
        new = self._get_checked_instance(Amplitude, _instance)
        self.loc.expand(batch_shape)  # refuses a shape that does not include its own
        vars(new).update(vars(self), _batch_shape=torch.Size(batch_shape))
        return new

    def _exact(self) -> laws.Law:
        """The parameters. An entry that is unchanged has the digits that its tensor has lost."""
        exact = dict(self._given)
        for name, unrounded in self._unrounded.items():
            held = exact[name]
            wide = held.double()
            zero = (wide - wide.detach()).nan_to_num()  # it carries the gradient
            exact[name] = torch.where(held == unrounded.to(held.dtype), unrounded + zero, wide)
        return laws.Law(**exact)

    def _widened(self) -> laws.Law:
        """The same in doubles, with the batch's shape."""
        return laws.Law(
            *(v if v is None else v.double().expand(self.batch_shape) for v in self._exact())
        )

    def _evaluate(self, function: laws.Differentiable, value: Any) -> Tensor:
        value = _tensor("value", value)
        if self._validate_args and function is not laws.ICDF and isinstance(value, Tensor):
            self._validate_sample(value)
        dtype = _result_type([value, *self._given.values()])
        return _for_batch(_apply(function, value, *self._exact(), dtype=dtype), self.batch_shape)

    @property
    def mean(self) -> Tensor:
        """``loc``; NaN where a df is at most 1."""
        return laws.mean_of(self._widened(), torch).to(self._dtype)

    @property
    def mode(self) -> Tensor:
        """The centre ``loc``."""
        return self.loc.clone()

    @property
    def stddev(self) -> Tensor:
        """The standard deviation; infinite where a df is at most 2, and NaN without a mean."""
        return laws.deviation_of(self._widened(), torch).to(self._dtype)

    @property
    def variance(self) -> Tensor:
        """The variance; infinite where a df is at most 2, and NaN without a mean."""
        return laws.deviation_of(self._widened(), torch).square().to(self._dtype)

    def log_prob(self, value: Tensor) -> Tensor:
        """The log density at ``value``."""
        return self._evaluate(laws.LOGPDF, value)

    def log_cdf(self, value: Tensor) -> Tensor:
        """The log probability of an amplitude up to ``value``."""
        return self._evaluate(laws.LOGCDF, value)

    def log_sf(self, value: Tensor) -> Tensor:
        """The log probability of an amplitude above ``value``."""
        return self._evaluate(laws.LOGSF, value)

    def cdf(self, value: Tensor) -> Tensor:
        """The probability of an amplitude up to ``value``."""
        return laws.probability_of(self.log_cdf(value), torch)

    def icdf(self, value: Tensor) -> Tensor:
        """The quantile at the probability ``value``."""
        return self._evaluate(laws.ICDF, value)

    def rsample(self, sample_shape: Any = ()) -> Tensor:
        """Draws from PyTorch's own generator, of shape ``(*sample_shape, *batch_shape)``."""
        # The model's own definition, in doubles: a Gaussian of the random variance Q A B.
        law = self._widened()
        deviation = _draw_deviations(law, sample_shape)
        return (law.loc + law.scale * deviation * torch.randn_like(deviation)).to(self._dtype)


def _draw_deviations(law: laws.Law, sample_shape: Any) -> Tensor:
    """Draws of the random variance's root."""

    def log_gamma(factor: int, shape: Tensor) -> Tensor:
        # Beside its numerator a df may be so small that a plain draw underflows. A gamma
        # variable is one of the next shape, times a uniform one to the power 1 / shape.
        small = (None, law.m, law.M)[factor] is not None
        logs = Gamma(shape + small, 1.0, validate_args=False).rsample(sample_shape).log()
        return logs + torch.rand_like(logs).log() / shape if small else logs

    return laws.draw_deviation(law, torch, log_gamma)


class JointAmplitude(Distribution):
    """The joint law of K amplitudes. ``rsample`` has gradients in each parameter.

    Parameters
    ----------
    N, df_epoch, df_ensemble, m, M
        As for ``logpdf``.
    loc, scale_tril
        The centre, of shape ``(..., K)``, and the lower triangular root of C, ``(..., K, K)``.
        Their leading axes broadcast with the other parameters to the batch shape.
    validate_args
        As for any distribution of PyTorch.

    Examples
    --------
    >>> import torch
    >>> from nonstat_fast.torch_api import JointAmplitude
    >>> law = JointAmplitude(np.inf, loc=torch.zeros(2), scale_tril=torch.eye(2))  # a Gaussian
    >>> print(round(law.log_prob(torch.zeros(2)).item(), 4))  # -log(2 pi)
    -1.8379
    """

    arg_constraints: dict[str, Any] = {  # noqa: RUF012 (as PyTorch declares it)
        "loc": constraints.real_vector,
        "scale_tril": constraints.lower_cholesky,
    }
    support = constraints.real_vector
    has_rsample = True

    def __init__(
        self,
        N: Tensor | float,
        df_epoch: Tensor | float = math.inf,
        df_ensemble: Tensor | float = math.inf,
        *,
        loc: Tensor | float,
        scale_tril: Tensor,
        m: Tensor | float | None = None,
        M: Tensor | float | None = None,
        validate_args: bool | None = None,
    ) -> None:
        root, centre = _tensor("scale_tril", scale_tril), _tensor("loc", loc)
        laws.check_rows(tuple(getattr(centre, "shape", ())), tuple(getattr(root, "shape", ())))
        dtype = _result_type([root, centre])
        centre = torch.as_tensor(centre, dtype=dtype)
        self.scale_tril = root.to(dtype)
        self.loc = centre.expand(*centre.shape[:-1], root.shape[-1])
        # The law of one whitened amplitude holds the shapes.
        unit = torch.ones((), dtype=dtype)
        single = Amplitude(N, df_epoch, df_ensemble, 0.0, unit, validate_args, m=m, M=M)
        batch = torch.broadcast_shapes(single.batch_shape, self.loc.shape[:-1], root.shape[:-2])
        self._single: Amplitude = single.expand(batch)
        super().__init__(batch, root.shape[-1:], validate_args=validate_args)

    N, df_epoch, df_ensemble, m, M = (
        property(attrgetter(f"_single.{name}"))
        for name in ("N", "df_epoch", "df_ensemble", "m", "M")
    )

    def expand(self, batch_shape: Any, _instance: Any = None) -> Any:
        """The same law with a larger batch shape."""
        new = self._get_checked_instance(JointAmplitude, _instance)
        single = self._single.expand(batch_shape)
        vars(new).update(vars(self), _batch_shape=single.batch_shape, _single=single)
        return new

    def log_prob(self, value: Tensor) -> Tensor:
        """The log density of the rows in ``value``."""
        rows = _tensor("value", value)
        if self._validate_args:
            self._validate_sample(rows)
        dtype = _result_type([rows, self.loc])
        wide = torch.promote_types(dtype, torch.float32)  # q would overflow a shorter float
        K, root = self.event_shape[0], self.scale_tril.to(wide)
        inverse = torch.linalg.solve_triangular(root, torch.eye(K, dtype=wide), upper=False)
        rows = torch.as_tensor(rows, dtype=wide)
        with torch.autocast("cpu", enabled=False):  # it would round q to three digits
            q = laws.squared_distances(rows, self.loc, inverse, torch, Tensor.detach)
        N, a, b, _, _, m, M = self._single._exact()  # noqa: SLF001
        log = _apply(laws.LOG_GENERATOR, q, N, a, b, float(K), 1.0, m, M, dtype=wide)
        log = log - root.diagonal(dim1=-2, dim2=-1).log().sum(-1)
        return _for_batch(log.to(dtype), self.batch_shape)

    def rsample(self, sample_shape: Any = ()) -> Tensor:
        """Draws from PyTorch's own generator, of shape ``(*sample_shape, *batch_shape, K)``."""
        deviation = _draw_deviations(self._single._widened(), sample_shape)[..., None]  # noqa: SLF001
        normal = torch.randn(self._extended_shape(sample_shape), dtype=self.loc.dtype)
        rows = torch.einsum("...ij,...j->...i", self.scale_tril, normal)
        return self.loc + (deviation * rows).to(rows.dtype)

    @property
    def mean(self) -> Tensor:
        """``loc``; NaN where a df is at most 1."""
        return self.loc + self._single.mean[..., None]

    @property
    def mode(self) -> Tensor:
        """The centre ``loc``."""
        return self.loc.expand(*self.batch_shape, -1).clone()

    @property
    def covariance_matrix(self) -> Tensor:
        """C, times the variance of a whitened amplitude."""
        return self._single.variance[..., None, None] * (self.scale_tril @ self.scale_tril.mT)

    @property
    def variance(self) -> Tensor:
        """The diagonal of the covariance."""
        return self._single.variance[..., None] * self.scale_tril.square().sum(-1)
