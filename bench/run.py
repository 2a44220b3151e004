"""Prints each speed and memory figure as a ratio to a peer in the same run.

    python bench/run.py [SECTION ...] [--prices FILE] [--scene FILE:LOOKS ...]

One thread unless a line says otherwise. NONSTAT_SIMD=avx2 caps our instruction set.
"""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path

import adapters
import cliffs
import densities
import fitting
import intensities
import joint
import lattice
import laws
import layouts
import matrix
import numpy as np
import panels
import peers
import pipelines
import reading
import recorded
import scipy
import special
import threads
from threadpoolctl import threadpool_limits

import nonstat_fast as nf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="by default, all")
    parser.add_argument("--prices", type=Path, metavar="FILE", help="a CSV file to work on")
    parser.add_argument("--scene", action="append", default=[], metavar="FILE:LOOKS")
    options = parser.parse_args()
    sections = {
        "cluster": pipelines.cluster,  # first, as the workers inherit this process's peak memory
        "matrix": matrix.whole,
        "tables": densities.tables,
        "exact": densities.exact,
        "scalar": densities.scalar,
        "joint": joint.densities,
        "boxes": joint.boxes,
        "alternatives": densities.alternatives,
        "peers": peers.section,
        "sizes": densities.sizes,
        "probabilities": laws.probabilities,
        "memory": laws.memory,
        "lattice": lattice.section,
        "layouts": layouts.section,
        "stressed": joint.stressed,
        "laws": cliffs.laws,
        "new": cliffs.new_shapes,
        "floats": cliffs.floats,
        "special": special.functions,
        "threads": threads.after_a_pause,
        "loglik": cliffs.gradients,
        "fit": fitting.single,
        "many": fitting.many,
        "fit_joint": fitting.joint,
        "factors": partial(panels.factors, options.prices),
        "risk_job": partial(panels.risk_job, options.prices),
        "joint_jax": panels.in_jax,
        "weights": fitting.weighted,
        "risk": fitting.risk,
        "intensities": intensities.section,
        "recorded": recorded.fits,
        "detector": partial(recorded.detector, options.scene),
        "autodiff": adapters.autodiff,
        "garch": partial(adapters.garch, options.prices),
        "backtest": partial(adapters.backtest, options.prices),
        "searches": partial(adapters.searches, options.prices),
        "footprint": pipelines.footprint,
        "import": pipelines.start_up,
        "read": partial(reading.tables, options.prices),
        "analyze": partial(pipelines.analysis, options.prices),
        "wide": pipelines.wide,
    }
    if unknown := set(options.sections) - set(sections):
        parser.error(f"no section {', '.join(sorted(unknown))}; there are {', '.join(sections)}")
    print(f"{nf.build_info()}, NumPy {np.__version__}, SciPy {scipy.__version__}")
    with threadpool_limits(1):
        for name in options.sections or sections:
            sections[name]()


if __name__ == "__main__":
    main()
