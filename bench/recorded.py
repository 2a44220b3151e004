"""Fits to values that are known only in part, and the detector of docs/other-names.md."""

from __future__ import annotations

import math
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage
from timing import best, heading, line, micro

import nonstat_fast as nf

LAW = nf.Model(4, df_ensemble=6).marginal()
LIMITS: dict[str, dict[str, Any]] = {
    "clipped at both ends": {"clipped": (-2.5, 2.5)},
    "truncated at both ends": {"truncated": (-4, 4)},
    "clipped unevenly": {"clipped": (-1.5, 3)},
    "truncated at one end": {"truncated": (-1.5, math.inf)},
}
RATE = 1e-4


def fits() -> None:
    works = {f"fit of {n:,} values": (nf.fit, LAW.rvs(n, 0)) for n in (1000, 10**6)}
    works["fit_many of 250 values"] = nf.fit_many, LAW.rvs((250, 500), 0)
    for title, (fit, x) in works.items():
        heading(f"GA, {title}: time / that of the plain fit with the same loc")
        for name, limits in LIMITS.items():
            for loc in (0, None, "fit"):
                plain = partial(fit, x, "GA", loc=loc)
                ours, peer = best(partial(plain, **limits), plain, rounds=5)
                line(f"{name}, loc={loc}", ours / peer, 2, note=micro(ours))
    heading("GA, a million values: time / that of the plain fit")
    x = LAW.rvs(10**6, 0)
    for step in (0.5, 0.001):
        rounded = partial(nf.fit, np.round(x / step) * step, "GA", loc=0, step=step)
        ours, peer = best(rounded, partial(nf.fit, x, "GA", loc=0), rounds=5)
        line(f"step={step}", ours / peer, note=micro(ours))
    heading("GA, a histogram: time with a million times the counts / time")
    for bins in (40, 1000):
        counts, edges = np.histogram(x, bins, (-5, 5))
        larger, given = (partial(nf.fit_histogram, c, edges, "GA") for c in (counts * 1e6, counts))
        ours, peer = best(larger, given, rounds=5)
        line(f"{bins} bins", ours / peer, note=micro(ours))


def _cell_averaging(image: np.ndarray, looks: float) -> np.ndarray:
    """With the same ring, and the threshold of speckle without texture."""

    def ring_sum(values: np.ndarray) -> np.ndarray:
        outer, guard = (ndimage.uniform_filter(values, w, mode="constant") * w**2 for w in (41, 17))
        return outer - guard

    mean = ring_sum(image) / ring_sum(np.ones_like(image))
    return image > mean * nf.radial(2 * looks, math.inf, scale=1 / (2 * looks)).isf(RATE)


def from_manual(page: str, *definitions: str) -> dict[str, Any]:
    """The names that are defined by those examples of a page which hold the definitions."""
    text = (Path(__file__).parents[1] / "docs" / page).read_text("utf-8")
    code = re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    names: dict[str, Any] = {"nf": nf}
    for definition in definitions:
        exec(next(block for block in code if definition in block), names)
    return names


def detector(scenes: list[str]) -> None:
    """Each scene is FILE:LOOKS. The file is an .npz with an `intensity` or an `amplitude`.

    One with targets also has the masks `ships` and `open_water`.
    """
    heading(f"False alarms / the rate of {RATE}: the manual's detector, then cell averaging")
    if not scenes:
        print("  skipped; give --scene FILE:LOOKS")
    detectors = from_manual("other-names.md", "def detect")["detect"], _cell_averaging
    for scene in scenes:
        name, looks = scene.rsplit(":", 1)
        arrays = np.load(name)
        power = "intensity" in arrays
        image = arrays["intensity" if power else "amplitude"].astype(float) ** (1 if power else 2)
        works = [partial(detect, image, float(looks)) for detect in detectors]
        flags = [work() for work in works]
        clutter = arrays.get("open_water", np.ones(image.shape, bool))
        text = " and ".join(f"{flagged[clutter].mean() / RATE:.1f}" for flagged in flags)
        if "ships" in arrays:
            ships, count = ndimage.label(arrays["ships"])
            found = (len(np.unique(ships[flagged & (ships > 0)])) for flagged in flags)
            text += "; {} and {} of {} ships".format(*found, count)
        ours, peer = best(*works, rounds=3)
        print(f"  {Path(name).stem}, {image.size:,} pixels: {text}; time {ours / peer:.1f}")
