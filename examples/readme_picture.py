"""Draws the README's picture from a simulated market: python examples/readme_picture.py OUT.png"""

import sys

import numpy as np
from matplotlib.figure import Figure

import nonstat_fast as nf

C = 0.3 + 0.7 * np.eye(20)
returns = nf.Model(N=4, df_epoch=7).simulate(C, epochs=2000, epoch_length=25, random_state=0)
analysis = nf.analyze(returns)

figure = Figure((10, 3.2), layout="constrained")
for ax, scale in zip(figure.subplots(1, 3), ("linear", "log", "loglog"), strict=True):
    nf.plots.densities(analysis, ax, scale)
figure.savefig(sys.argv[1], dpi=90)
