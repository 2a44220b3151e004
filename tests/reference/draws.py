"""Random arguments for the tables, aimed at the places where implementations go wrong."""

import math
import random
from dataclasses import replace

from tables import Law

FAMILIES = ("GG", "GA", "AG", "AA")
DIMS = (1, 1, 1, 1, 2, 3, 5, 20, 100, 362, 1000, 2000)


def short(value):
    """Round to five digits, which keeps the tables small."""
    return float(f"{value:.5g}")


class Draws(random.Random):
    def log_uniform(self, low, high):
        return short(math.exp(self.uniform(math.log(low), math.log(high))))

    def sign(self):
        return self.choice((-1, 1))

    def near(self, value):
        """The value itself, or one that differs in its last few digits."""
        return value + self.choice((0, self.sign() * 10.0 ** -self.randint(3, 13)))

    def shape(self, low, high):
        """A parameter: over the whole range, of everyday size, or at or near an integer."""
        kind = self.random()
        if kind < 0.45:
            return self.log_uniform(low, high)
        if kind < 0.75:
            return self.log_uniform(max(low, 1), min(high, 30))
        return self.near(float(self.randint(math.floor(low) + 1, 16)))

    def scale(self, df):
        """m or M: mostly the default, where there is one."""
        if df == math.inf or (df > 2.01 and self.random() < 0.75):
            return None
        return self.log_uniform(0.05, 20 * max(df, 1))

    def law(self, family, N, low=0.5, high=1e4):
        first, second = (self.shape(low, high) if c == "A" else math.inf for c in family)
        if family == "AA" and self.random() < 0.25:
            second = self.near(first)
        return Law(N, first, self.scale(first), second, self.scale(second))

    def markovian(self, family, dim, low_df=0.5):
        kind = self.random()
        if kind < 0.08:
            N = math.inf
        elif kind < 0.25 and dim > 0:
            N = self.near(float(max(1, dim + self.choice((0, 0, 0, -2, -1, 1, 2)))))
        else:
            N = self.shape(0.3, 1e4)
        return self.law(family, N, low_df)

    def q(self, dim):
        """Anywhere from 1e-14 to 1e8, or where most of the probability lies."""
        if self.random() < 0.6:
            return self.log_uniform(1e-14, 1e8)
        return short(max(dim, 1) * math.exp(self.gauss(0, 1.2)))

    def extreme_law(self, family):
        def parameter():
            return self.log_uniform(*self.choice(((1e-3, 0.5), (0.5, 1e4), (1e4, 1e15))))

        def corner():
            return self.choice((1e-3, 1e15)) if self.random() < 0.2 else parameter()

        N = self.choice((math.inf, 1.0, self.near(1.0))) if self.random() < 0.2 else corner()
        first, second = (corner() if c == "A" else math.inf for c in family)
        if family == "AA" and self.random() < 0.2:
            second = first
        return Law(N, first, self.scale(first), second, self.scale(second))

    def extreme_x(self):
        kind = self.random()
        if kind < 0.3:
            return self.choice((0.0, 0.0, 5e-324, 1e-162, 1.4e154, 1e308))
        return self.log_uniform(*((1e-320, 1e308) if kind < 0.7 else (1e-3, 1e8)))

    def spectrum(self, kind):
        """Eigenvalues of one of the `SPECTRA`; half of the sets do not average to 1."""
        p = self.choice((3, 4, 6, 9))
        match kind:
            case "repeated":
                values = [v for _ in range(3) for v in [self.uniform(0.1, 3)] * self.randint(1, 9)]
            case "nearly equal":
                gap = 10.0 ** -self.randint(4, 13)
                return (*(1 + j * gap for j in range(3)), *self.choice(((), (0.25,), (3.0,))))
            case "zeros":
                values = [self.uniform(0.1, 3) for _ in range(self.randint(1, 3))] + [0] * p
            case "spread":
                values = [1, 1e-6, *(self.log_uniform(1e-6, 1) for _ in range(p - 2))]
            case "one large":
                values = [self.log_uniform(30, 1e5), *[1] * self.choice((11, 29, 59, 199))]
            case "autoregressive":
                rho = self.uniform(0.2, 0.95)
                cosines = (math.cos(math.pi * (j + 0.5) / (p + 3)) for j in range(p + 3))
                values = [1 / (1 + rho**2 - 2 * rho * c) for c in cosines]
        mean = self.choice((1, self.log_uniform(0.05, 20)))
        return tuple(short(value * mean * len(values) / sum(values)) for value in values)

    def memory_laws(self, index, families=FAMILIES, low_df=0.5):
        """Laws that share a spectrum. Every other round of `SPECTRA` has a real N, not a D."""
        lap, kind = divmod(index, len(SPECTRA))
        spectrum = self.spectrum(SPECTRA[kind])
        N = self.log_uniform(0.7, 80) if lap % 2 else float(len(spectrum))
        return [replace(self.law(family, N, low_df, 300), spectrum=spectrum) for family in families]

    def kv(self):
        order = self.choice((self.shape(1e-3, 1e4), self.near(self.randint(0, 20) / 2)))
        x = self.choice(
            (
                self.log_uniform(1e-8, 1e9),
                self.log_uniform(1e-2, 1e3),
                self.log_uniform(1e-300, 1e300),
                short((abs(order) + 0.1) * self.uniform(0.4, 1.5)),
            )
        )
        return {"a": self.sign() * order, "x": x}

    def hyperu(self):
        a = self.shape(1e-2, 1e3)
        anywhere = self.sign() * self.shape(1e-2, 1e3)
        b = self.choice((anywhere, anywhere, self.near(self.randint(-3, 3)), self.near(a + 1)))
        reach = self.choice(((1e-8, 1e5), (1e-8, 1e5), (0.1, 100), (1e-100, 1e100)))
        return {"a": a, "b": float(b), "x": self.log_uniform(*reach)}

    def hyp2f1(self):
        a = self.shape(1e-2, 2e3)
        c = float(f"{a + self.shape(1e-2, 2e3):.15g}")
        anywhere = self.sign() * self.shape(1e-2, 2e3)
        degenerate = self.near(self.choice((a, c - a, c)) + self.randint(-3, 3))
        b = self.choice((anywhere, anywhere, degenerate))
        x = self.choice(
            (
                short(self.uniform(-2, 0.99)),
                -self.log_uniform(1e-6, 1e12),
                1 - self.log_uniform(1e-14, 0.1),
            )
        )
        a, b = self.sample((a, b), 2)
        return {"a": a, "b": b, "c": c, "x": x}

    def hyp1f1(self):
        kind = self.random()
        a, b = self.shape(1e-2, 500), self.shape(0.05, 500)
        x = self.sign() * self.log_uniform(*self.choice(((1e-3, 1e4), (10, 1e4))))
        if kind < 0.3:  # at and next to a polynomial times exp(x)
            b = self.choice((self.randint(1, 12), self.randint(1, 400))) / 4
            a = self.near(b + round(self.log_uniform(1, 390)) - 1)
            x = -self.log_uniform(0.1, 1e4)
        elif kind < 0.55:  # among the zeros, which end near x = 2b - 4a
            b = self.shape(0.05, 100)
            a = short(b + self.log_uniform(2, 399))
            x = -short((4 * a - 2 * b) * self.uniform(0.001, 1.2))
        return {"a": a, "b": b, "x": x}

    def any_sign(self):
        """A parameter up to 100: mild, large, tiny, or at or near a whole or a half number."""
        mild, large = short(self.uniform(-5, 5)), short(self.uniform(-100, 100))
        special = self.near(self.randint(-40, 40) / self.choice((1, 1, 2)))
        tiny = self.sign() * self.log_uniform(1e-30, 0.1)
        return self.choices((mild, large, special, tiny), (4, 4, 5, 1))[0]

    def signed(self, name):
        """The arguments of a special function, away from its poles."""
        a, b, c = (self.any_sign() for _ in range(3))
        while c <= 0 and c == round(c):
            c = self.any_sign()
        if name == "hyperu":
            return {"a": -abs(a), "b": b, "x": self.log_uniform(1e-6, 1e4)}
        if name == "hyp1f1":
            return {"a": a, "b": c, "x": self.sign() * self.log_uniform(0.01, 1e4)}
        x = self.choice((short(self.uniform(-1, 0.99)), 1 - self.log_uniform(1e-12, 1e12)))
        return {"a": a, "b": b, "c": c, "x": x}


SPECTRA = ("repeated", "nearly equal", "zeros", "spread", "one large", "autoregressive")
