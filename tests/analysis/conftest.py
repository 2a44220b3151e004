import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def draw_panel():
    """Returns with a variance for each epoch and Student tails inside it, from NumPy alone."""

    def draw(epochs=120, length=25, K=6, N=4.0, df_epoch=None, df_ensemble=None, seed=0):
        source = np.random.default_rng(seed)
        variance = source.chisquare(N, (epochs, 1, 1)) / N
        if df_ensemble:
            variance = variance * (df_ensemble - 2) / source.chisquare(df_ensemble, (epochs, 1, 1))
        if df_epoch:
            variance = variance * (df_epoch - 2) / source.chisquare(df_epoch, (epochs, length, 1))
        noise = source.standard_normal((epochs, length, K + 1))
        mixed = (noise[..., 1:] + 0.7 * noise[..., :1]) * np.linspace(0.01, 0.02, K)
        return (np.sqrt(variance) * mixed).reshape(-1, K)

    return draw


@pytest.fixture
def price_table(draw_panel):
    prices = 100 * np.exp(draw_panel(epochs=40, df_epoch=7).cumsum(axis=0))
    return pd.DataFrame(prices, pd.bdate_range("2010-01-04", periods=1000), list("ABCDEF"))
