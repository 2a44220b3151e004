"""The plots of the page, which ``nonstat_fast.plots`` offers one by one."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._analysis.statistics import Statistics, all_fits, counts_below
from .._extras import require
from .._laws.univariate import Marginal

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


def _laws(analysis: Statistics) -> Iterator[tuple[Marginal, dict[str, Any]]]:
    for name, style in _STYLES.items():
        label = name.replace("GA", "GA/AG")
        yield all_fits(analysis)[name].marginal(), {**style, "label": label, "linewidth": 1.4}


def densities(
    analysis: Statistics, ax: Axes | None = None, scale: Literal["linear", "log", "loglog"] = "log"
) -> Axes:
    """The fitted densities over the histogram of the amplitudes."""
    if scale not in ("linear", "log", "loglog"):
        raise ValueError(f"scale must be 'linear', 'log' or 'loglog', not {scale!r}")
    ax = _axes(ax)
    fine, below = counts_below(analysis)
    reach = max(-fine[0], fine[-1])
    bins = int(np.clip(below[-1] ** 0.4, 15, 70))
    edges = {
        "linear": np.linspace(-4, 4, bins + 1),
        "log": np.sinh(np.linspace(-1, 1, bins + 1) * np.arcsinh(reach / 2)) * 2,
        "loglog": np.geomspace(0.1, reach, bins // 2 + 1),
    }[scale]
    counts = np.diff(np.interp(edges, fine, below))
    if scale == "loglog":
        counts = (counts - np.diff(np.interp(-edges, fine, below))) / 2
    density = counts / below[-1] / np.diff(edges)
    ax.stairs(density, edges, fill=True, color="#d5dae1", label="data")
    x = np.interp(np.linspace(0, 1, 400), np.linspace(0, 1, len(edges)), edges)
    for law, style in _laws(analysis):
        ax.plot(x, law.pdf(x), **style)
    ax.set(xlabel="amplitude", ylabel="density", xlim=edges[[0, -1]])
    if scale == "linear":
        ax.set_ylim(0, 1.2 * density.max())
    else:
        ax.set(yscale="log", ylim=(0.1 / below[-1] / np.diff(edges).max(), 3 * density.max()))
        _plain_log_ticks(ax.yaxis)
    if scale == "loglog":
        ax.set(xscale="log", xlabel="|amplitude|")
        _plain_log_ticks(ax.xaxis, (1, 3))
    ax.legend(
        frameon=False, fontsize="small", loc="lower left" if scale == "loglog" else "upper left"
    )
    return ax


def qq(analysis: Statistics, ax: Axes | None = None) -> Axes:
    """The amplitudes' quantiles against those of each fitted law."""
    ax = _axes(ax)
    edges, below = counts_below(analysis)
    count = below[-1]
    lower = np.unique(np.geomspace(1, count / 2, 80).round())
    ranks = np.union1d(lower, count + 1 - lower)
    observed = edges[np.searchsorted(below, ranks)]
    ax.axline((0, 0), slope=1, color="#1c2430", linewidth=0.7)
    for law, style in _laws(analysis):
        ax.plot(law.ppf((ranks - 0.5) / count), observed, **style)
    ax.set(xlabel="fitted quantile", ylabel="observed quantile")
    ax.legend(frameon=False, fontsize="small", loc="lower right")
    return ax


def eigenvalues(analysis: Statistics, ax: Axes | None = None) -> Axes:
    """The spectrum of C, beside the Marchenko-Pastur range of independent series."""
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
    """N through time, with each window's scale shaded behind it. N above 100 is drawn at 100."""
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
