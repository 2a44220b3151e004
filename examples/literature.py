"""Carry out the literature's procedures, and say why the library's defaults give other numbers.

python examples/literature.py [PRICES_FILE] [--epoch 55] [--start DATE] [--end DATE]

Without a file it simulates a market, and prints the truth beside each estimate.
Reading a file needs pandas.
"""

import argparse
import math
import textwrap

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

import nonstat_fast as nf

Doubles = NDArray[np.float64]
MARKET = nf.Model(N=8, df_epoch=5)
HISTOGRAMS = (("linear", 5), ("log", 5), ("log", 10), ("log", 20))  # the scale, and the range
BIN = 0.2  # standard deviations


def plain_df(returns: Doubles, epoch: int) -> float:
    """Student's df, fitted to pairs of series that are rotated inside each epoch."""
    T, K = returns.shape
    pairs = returns[: T - T % epoch, : K - K % 2].reshape(-1, epoch, K // 2, 2).swapaxes(1, 2)
    pairs = pairs[(np.ptp(pairs, axis=2) > 0).all(axis=2)]  # a price may stand still for an epoch
    pairs = (pairs - pairs.mean(axis=1, keepdims=True)) / pairs.std(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(pairs.swapaxes(1, 2) @ pairs / epoch)
    regular = values[:, 0] > 1e-10
    amplitudes = pairs[regular] @ (vectors[regular] / np.sqrt(values[regular, None]))
    return nf.fit(amplitudes.ravel(), "AG", loc=0, scale=1, fixed={"N": math.inf}).model.df_epoch


def histogram_N(amplitudes: Doubles, scale: str, reach: float) -> float:
    """GG's N by least squares on the histogram from -reach to reach, without its empty bins."""
    counts, edges = np.histogram(amplitudes, round(2 * reach / BIN), (-reach, reach))
    shares, outer = counts / amplitudes.size, -np.abs(edges)

    def squares(log_N: float) -> float:
        law = np.abs(np.diff(nf.GG(N=math.exp(log_N)).marginal().cdf(outer)))
        seen, expected = shares[counts > 0], law[counts > 0]
        return float(
            np.square(np.log(seen / expected) if scale == "log" else seen - expected).sum()
        )

    return math.exp(minimize_scalar(squares, bounds=np.log([0.1, 100]), method="bounded").x)


def show(title: str, truth: float | None, results: dict[str, float], reason: str) -> None:
    print(title)
    for label, value in results.items():
        print(f"  {label:<40}{value:6.2f}" + (f"   truth {truth:.2f}" if truth else ""))
    print(textwrap.fill(reason, 88, initial_indent="  ", subsequent_indent="  "), end="\n\n")


def compare(returns: Doubles, epoch: int, market: nf.Model | None = None) -> None:
    paper = nf.analyze(returns, rotation="paper")
    held_out = nf.analyze(returns, rotation="held-out", epoch=epoch)
    assert held_out.epochs is not None
    print(f"{paper.T} returns of {paper.K} series.")
    df = N = None
    if market:
        exact = market.marginal().rvs(2_000_000, random_state=0)
        df, N = market.df_epoch, nf.fit(exact, "GG", loc=0, scale=1).model.N
        print(f"They are simulated from {market}, whose tails are heavier than GG's.")
        print("So the truth for GG's N is its fit by likelihood to exact draws from that law.")
    show(
        f"\n(a) Student's df inside epochs of {epoch} steps",
        df,
        {"plain fit": plain_df(returns, epoch), "calibrated (default)": held_out.epochs.df_epoch},
        "A wild value inflates its own epoch's covariance, so the rotation shrinks it, and the "
        "plain df is too high. The library measures that effect by simulation, and undoes it.",
    )
    paper_N, held_out_N = paper.fits["GG"].model.N, held_out.fits["GG"].model.N
    show(
        "(b) GG's N by likelihood",
        N,
        {"paper's rotation": paper_N, "held-out rotation": held_out_N},
        "The paper's rotation measures C from the rows that it rotates, which shrinks the wild "
        "ones and raises N. Unless that is negligible, the default takes C from other rows.",
    )
    amplitudes = np.asarray(paper.amplitudes)
    show(
        "(c) GG's N by least squares on the histogram, under the paper's rotation",
        N,
        {
            f"{s}, within {reach} sigma": histogram_N(amplitudes, s, reach)
            for s, reach in HISTOGRAMS
        },
        "A linear scale fits the peak, and a log scale the tails. Where those are heavier than "
        "GG's, no N fits both, and a wider range on the log scale gives a smaller N.",
    )
    control = nf.GG(N=paper_N).marginal().rvs(amplitudes.size, random_state=0)
    show(
        "Control: the same fits to a sample of the same size, drawn from GG",
        paper_N,
        {f"{s}, within {reach} sigma": histogram_N(control, s, reach) for s, reach in HISTOGRAMS},
        "Where GG holds, the scale and the range matter little. What differences remain come "
        "mostly from the outer bins, which are nearly empty.",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare the literature's procedures with ours.")
    parser.add_argument("prices", nargs="?", help="a table of prices; default: a simulated market")
    parser.add_argument("--epoch", type=int, default=55, help="steps in an epoch; default: 55")
    parser.add_argument("--start", metavar="DATE", help="the first date to use, such as 1999")
    parser.add_argument("--end", metavar="DATE", help="the last date to use, such as 2012-12-31")
    options = parser.parse_args()
    try:
        if options.prices:
            table = nf.read_table(options.prices, prices=True)
            if (options.start or options.end) and table.index.dtype.kind != "M":
                parser.error("--start and --end need a file with dates")
            prices = table.loc[options.start : options.end].dropna(axis=1).to_numpy()
            if not prices.size or prices.min() <= 0:
                parser.error("the period needs series without gaps, and positive prices")
            print(f"{prices.shape[1]} of the file's {table.shape[1]} series have no gaps.")
            compare(np.diff(np.log(prices), axis=0), options.epoch)
        elif options.start or options.end:
            parser.error("--start and --end need a file with dates")
        else:
            returns = MARKET.simulate(0.3 + 0.7 * np.eye(200), 100, options.epoch, random_state=0)
            compare(returns, options.epoch, MARKET)
    except (OSError, TypeError, ValueError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
