"""Draw Figs. 3 to 6 of Guhr and Schell's paper. Needs matplotlib.

python examples/paper_figures.py [FOLDER]
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import nonstat_fast as nf

K = 100
STYLES = (("#0072b2", "-"), ("#d55e00", "--"), ("#009e73", "-."), ("#000000", ":"))


def draw(path: Path, title: str, models: dict[str, nf.Model], reach: float, log: bool) -> None:
    """The densities of a rotated amplitude of unit variance, from -reach to reach."""
    figure = Figure(figsize=(5.4, 3.6), layout="constrained")
    axes = figure.subplots()
    r = np.linspace(-reach, reach, 801)
    for (label, model), (colour, dashes) in zip(models.items(), STYLES, strict=True):
        axes.plot(r, model.marginal().pdf(r), dashes, color=colour, label=label)
    axes.set(title=title, xlim=(-reach, reach), yscale="log" if log else "linear")
    axes.set(xlabel=r"rotated amplitude $\tilde r$", ylabel="probability density")
    if not log:
        axes.set_ylim(bottom=0)
    axes.legend(frameon=False, loc="upper right")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description="Draw Figs. 3 to 6 of Guhr and Schell's paper.")
    images = Path(__file__).resolve().parents[1] / "docs" / "images"
    parser.add_argument("folder", nargs="?", type=Path, default=images, help="default: docs/images")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)

    families = {
        "GG": nf.GG(K=K, N=5),
        "GA": nf.GA(K=K, N=5, L=55),
        "AG": nf.AG(K=K, N=5, l=55),
        "AA": nf.AA(K=K, N=5, l=55, L=55),
    }
    by_L = {f"L = {L}": nf.GA(K=K, N=5, L=L) for L in (54, 56, 65, 100)}
    by_N = {f"N = {N}": nf.GA(K=K, N=N, L=65) for N in (2, 3, 5, 10)}
    shared = "K = 100, N = 5, l = L = 55"
    draw(folder / "paper_fig3.png", f"Fig. 3: {shared}", families, reach=2, log=False)
    draw(folder / "paper_fig4.png", f"Fig. 4: {shared}", families, reach=8, log=True)
    draw(folder / "paper_fig5.png", "Fig. 5: GA, K = 100, N = 5", by_L, reach=8, log=True)
    draw(folder / "paper_fig6.png", "Fig. 6: GA, K = 100, L = 65", by_N, reach=8, log=True)


if __name__ == "__main__":
    main()
