"""The plots of the page, which ``nonstat_fast.plots`` offers one by one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import checks
from ..._arrays.checks import Doubles
from ..._extras import require
from ..._fitting.recording import Ends
from ..._fitting.result import FitResult
from ..._laws.univariate import Univariate
from ..statistics.statistics import Statistics, all_fits, counts_below
from .observed import from_summary, from_values, limits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_STYLES: dict[str, dict[str, Any]] = {
    "Gaussian": {"color": "#8a929c", "linestyle": ":"},
    "Student t": {"color": "#cc79a7", "linestyle": "-."},
    "GG": {"color": "#e69f00", "linestyle": "-"},
    "GA": {"color": "#0072b2", "linestyle": "-"},
    "AA": {"color": "#009e73", "linestyle": "--"},
}


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    require("matplotlib")
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def _plain_log_ticks(axis: Axis, subs: tuple[float, ...] = (1,)) -> None:
    """Typeset powers and minor ticks would take most of the time that a report needs."""
    from matplotlib.ticker import LogLocator, NullLocator

    axis.set_major_locator(LogLocator(subs=subs))
    axis.set_major_formatter(lambda x, position: f"{x:g}".replace("e-0", "e-"))
    axis.set_minor_locator(NullLocator())


class _Shown(NamedTuple):
    """Values as a fine histogram, and the laws to draw beside them, all about 0 and in one unit."""

    edges: Doubles
    below: Doubles  # the count below each edge
    laws: Sequence[tuple[Univariate, dict[str, Any]]]
    loc: float = 0.0
    unit: float = 1.0
    intensities: bool = False
    window: Ends = (-np.inf, np.inf)  # outside which nothing was recorded
    limits: Ends = (-np.inf, np.inf)  # to which the values were clipped


def _shown(source: Statistics | FitResult, values: ArrayLike | None) -> _Shown:
    if isinstance(source, Statistics):
        if values is not None:
            raise TypeError("an analysis brings its own values; leave values out")
        fits = all_fits(source)
        laws = [(fits[n].marginal(), _style(n, n.replace("GA", "GA/AG"))) for n in _STYLES]
        return _Shown(*counts_below(source), laws)
    if not isinstance(source, FitResult) or np.ndim(source.loc):
        raise TypeError("pass an analysis, a result of nf.fit, or one column of a batch: fits[i]")
    law: Univariate
    if dim := source.dim:
        unit = float(source.radial().ppf(0.5))
        law = source.model.radial(dim, source.scale / unit)
    else:
        unit = float(source.marginal().ppf(0.84)) - source.loc  # a Gaussian's standard deviation
        law = source.model.marginal(0, source.scale / unit)
    style = _style(source.family.replace("AG", "GA"), source.family)
    if values is None:
        edges, below = from_summary(source)
    else:
        x = np.asarray(checks.real_array("values", values), float)
        edges, below = from_values(source, x.ravel())
    window, limits = (np.array(limits_of(source)) - source.loc) / unit
    return _Shown(edges / unit, below, [(law, style)], source.loc, unit, bool(dim), window, limits)


def _between(law: Univariate, window: Ends) -> float:
    return float(law.sf(window[0]) - law.sf(window[1]))


def _style(name: str, label: str) -> dict[str, Any]:
    return {**_STYLES[name], "label": label, "linewidth": 1.4}


def densities(
    analysis: Statistics | FitResult,
    ax: Axes | None = None,
    scale: Literal["linear", "log", "loglog"] = "log",
    *,
    values: ArrayLike | None = None,
) -> Axes:
    """Draw the fitted densities over the histogram of the data.

    Parameters
    ----------
    analysis
        An ``Analysis``, or the ``FitResult`` of one sample.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    scale
        "linear", "log" or "loglog". The last averages the two sides.
    values
        The data of a ``FitResult``. Without them the plot is drawn from the fit's summary, which
        averages the two sides.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> values = nf.Model(N=4).marginal().rvs(2000, random_state=0)
    >>> ax = nf.plots.densities(nf.fit(values, "GG"), values=values)
    >>> ax.get_legend_handles_labels()[1]
    ['data', 'GG']
    """
    if scale not in ("linear", "log", "loglog"):
        raise ValueError(f"scale must be 'linear', 'log' or 'loglog', not {scale!r}")
    fine, below, laws, loc, unit, intensities, window, _ = _shown(analysis, values)
    ax, reach = _axes(ax), max(-fine[0], fine[-1], 1)
    left = 0 if intensities else -1
    bins = int(np.clip(below[-1] ** 0.4, 15, 70))
    edges = {
        "linear": np.linspace(4 * left, 4, bins + 1),
        "log": np.sinh(np.linspace(left, 1, bins + 1) * np.arcsinh(reach / 2)) * 2,
        "loglog": np.geomspace(0.1, reach, bins // 2 + 1),
    }[scale]
    counts = np.diff(np.interp(edges, fine, below))
    if scale == "loglog" and not intensities:
        counts = (counts - np.diff(np.interp(-edges, fine, below))) / 2
        loc = 0
    x = np.interp(np.linspace(0, 1, 400), np.linspace(0, 1, len(edges)), edges)
    edges = loc + unit * edges
    density = counts / below[-1] / np.diff(edges)
    ax.stairs(density, edges, fill=True, color="#d5dae1", label="data")
    for law, style in laws:
        low, high = window
        inside: Any = (x >= low) & (x <= high)
        if scale == "loglog" and not intensities:
            inside = (1.0 * inside + ((-x >= low) & (-x <= high))) / 2
        ax.plot(loc + unit * x, inside * law.pdf(x) / unit / _between(law, window), **style)
    ax.set(
        xlabel="intensity" if intensities else "amplitude", ylabel="density", xlim=edges[[0, -1]]
    )
    if scale == "linear":
        ax.set_ylim(0, 1.2 * density.max())
    else:
        ax.set(yscale="log", ylim=(0.1 / below[-1] / np.diff(edges).max(), 3 * density.max()))
        _plain_log_ticks(ax.yaxis)
    if scale == "loglog":
        ax.set(xscale="log", xlabel="intensity" if intensities else "|amplitude|")
        _plain_log_ticks(ax.xaxis, (1, 3))
    corner: Any = (
        "lower left" if scale == "loglog" else "upper right" if intensities else "upper left"
    )
    ax.legend(frameon=False, fontsize="small", loc=corner)
    return ax


def qq(
    analysis: Statistics | FitResult, ax: Axes | None = None, *, values: ArrayLike | None = None
) -> Axes:
    """Draw the observed quantiles against the fitted ones.

    Parameters
    ----------
    analysis, ax, values
        As for ``densities``.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> values = nf.Model(N=4).marginal().rvs(2000, random_state=0)
    >>> nf.plots.qq(nf.fit(values, "GG"), values=values).get_ylabel()
    'observed quantile'
    """
    edges, below, laws, loc, unit, _, window, limits = _shown(analysis, values)
    ax = _axes(ax)
    count = below[-1]
    lower = np.unique(np.geomspace(1, max(1, count / 2), 80).round())
    ranks = np.union1d(lower, count + 1 - lower)
    # Short of each rank by more than the half value that a symmetric histogram has at either end.
    observed = loc + unit * edges[np.searchsorted(below, ranks - 0.6)]
    ax.axline((loc, loc), slope=1, color="#1c2430", linewidth=0.7)
    for law, style in laws:
        shares = law.cdf(window[0]) + _between(law, window) * (ranks - 0.5) / count
        ax.plot(loc + unit * np.clip(law.ppf(shares), *limits), observed, **style)
    ax.set(xlabel="fitted quantile", ylabel="observed quantile")
    ax.legend(frameon=False, fontsize="small", loc="lower right")
    return ax


def eigenvalues(analysis: Statistics, ax: Axes | None = None) -> Axes:
    """Draw the eigenvalues of C, beside the Marchenko-Pastur range of independent series.

    Parameters
    ----------
    analysis, ax
        An ``Analysis``, and the axes as for ``densities``.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> analysis = nf.analyze(nf.Model(N=4).simulate(np.eye(5), random_state=0))
    >>> nf.plots.eigenvalues(analysis).get_legend_handles_labels()[1]
    ['pure noise', 'C']
    """
    ax = _axes(ax)
    root = (analysis.K / analysis.T) ** 0.5
    ax.axhspan((1 - root) ** 2, (1 + root) ** 2, color="#d5dae1", label="pure noise")
    values = analysis.eigenvalues[analysis.eigenvalues > 0]  # K - T or more are 0 if K exceeds T
    ax.plot(np.arange(len(values)) + 1, values, ".", color="#0072b2", label="C")
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="rank", ylabel="eigenvalue", yscale="log")
    _plain_log_ticks(ax.yaxis, (1, 3))
    ax.legend(frameon=False, fontsize="small")
    return ax


def rolling(analysis: Statistics, ax: Axes | None = None) -> Axes:
    """Draw N through time, with each window's scale shaded behind it. N above 100 is drawn at 100.

    Parameters
    ----------
    analysis, ax
        An ``Analysis``, and the axes as for ``densities``.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> analysis = nf.analyze(nf.Model(N=4).simulate(np.eye(5), random_state=0), window=500)
    >>> nf.plots.rolling(analysis).get_xlabel()
    'end of window'
    """
    ax = _axes(ax)
    windows = analysis.rolling
    ends = windows.end if windows.end.dtype.kind in "iufM" else np.arange(len(windows.end))
    top = np.nanmax(windows.scale, initial=1.0)
    behind = ax.get_xaxis_transform()
    (line,) = ax.plot(
        ends, np.minimum(windows.N, 100), ".-", color="#0072b2", markersize=3, label="N"
    )
    ax.fill_between(
        line.get_xydata()[:, 0],  # type: ignore[call-overload, index, unused-ignore]
        0.95 * windows.scale / top,
        transform=behind,
        color="#d5dae1",
        linewidth=0,
        label=f"scale (0 to {top:.2g})",
    )
    ax.set(xlabel="end of window", ylabel="N", yscale="log")
    _plain_log_ticks(ax.yaxis, (1, 2, 3, 5))
    ax.margins(x=0.01)
    ax.legend(frameon=False, fontsize="small", loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    return ax
