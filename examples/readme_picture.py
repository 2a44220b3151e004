"""Draws the README's picture of the model: python examples/readme_picture.py OUT.png"""

import math
import sys

import numpy as np
from matplotlib.figure import Figure

import nonstat_fast as nf

EPOCHS, LENGTH = 16, 50
figure = Figure((10, 3.2), layout="constrained")
left, right = figure.subplots(1, 2)

values = nf.Model(N=3).simulate([[1.0]], EPOCHS, LENGTH, random_state=4)
left.plot(values, color="C0", linewidth=0.6)
for start in range(0, len(values), 2 * LENGTH):
    left.axvspan(start, start + LENGTH, color="0.92", zorder=0)
left.set(xlim=(0, len(values)), xlabel="time", ylabel="r")
left.set_title("The variance changes from epoch to epoch")

x = np.linspace(-10, 10, 801)
right.semilogy(x, nf.Model(math.inf).marginal().pdf(x), "k:", label="Gaussian")
for model in nf.Model(3), nf.Model(3, df_ensemble=8), nf.Model(3, 5, 8):
    name = "GA or AG" if model.family == "GA" else model.family
    right.semilogy(x, model.marginal().pdf(x), label=name)
right.set(xlim=(-10, 10), ylim=(1e-6, 2), xlabel="r, in standard deviations", ylabel="density")
right.set_title("So the values of many epochs have heavy tails")
right.legend(frameon=False)
figure.savefig(sys.argv[1], dpi=90)
