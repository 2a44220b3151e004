"""Prints the generating vector in csrc/boxes/point_set.cpp.

It is built component by component, for all sizes 2^7 to 2^20 at once: each new component keeps the
worst ratio, over the sizes, of the rule's error to the least error possible as small as it can.
The error is the worst case in a Korobov space with product weights. The odd numbers modulo 2^m are
the powers of 5 and their negatives, which makes the search a cyclic correlation.
"""

import numpy as np

LEAST, MOST, COMPONENTS = 7, 20, 128


def weight(component):
    """Falls slowly, as reordered variables matter less and less, but all of them somewhat."""
    return 0.3 / (1 + component)


def generating_vector():
    powers = np.array([pow(5, i, 1 << MOST) for i in range(1 << MOST - 2)])
    levels = range(2, MOST + 1)
    # The points that each size adds to the one before; by symmetry, half of them.
    added = [powers[: 1 << m - 2] % (1 << m) / (1 << m) for m in levels]
    kernels = [2 * np.pi**2 * (x * x - x + 1 / 6) for x in added]
    spectra = [np.fft.rfft(kernel) for kernel in kernels]
    products = [np.ones_like(kernel) for kernel in kernels]
    ends, at_ends = np.ones(2), np.pi**2 * np.array([1 / 3, -1 / 6])  # the points 0 and 1/2
    for component in range(COMPONENTS):
        gamma = weight(component)
        ends *= 1 + gamma * at_ends
        total, worst = np.array([ends.sum()]), np.zeros(1)
        for m, spectrum, product in zip(levels, spectra, products, strict=True):
            size = len(product)
            shifted = np.fft.irfft(spectrum * np.fft.rfft(product).conj(), size)
            total = np.tile(total, size // len(total)) + 2 * (product.sum() + gamma * shifted)
            if m >= LEAST and component:
                error = total / (1 << m) - 1
                worst = np.maximum(np.tile(worst, size // len(worst)), error / error.min())
        best = int(worst.argmin())
        for kernel, product in zip(kernels, products, strict=True):
            product *= 1 + gamma * np.roll(kernel, -best)
        yield int(powers[best])


if __name__ == "__main__":
    print(*generating_vector(), sep=", ")
