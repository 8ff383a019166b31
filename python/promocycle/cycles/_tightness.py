"""The construction behind the paper's tightness theorem."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from promocycle.cycles._checks import as_memory, as_prices, positions
from promocycle.cycles._sequences import as_generator, durations


def tight_gain(prices: ArrayLike, generator: ArrayLike, memory: int) -> NDArray[np.float64]:
    """A reference-monotone gain whose only optimal cycle is that of `generator`, at |P| a day.

    With the bias h(p) = the rank of p, the generator's steps meet the Bellman equations exactly and
    every other step falls short.

    Args:
        prices: the menu P, ascending.
        generator: the prices of the cycle in the order visited, each once.
        memory: ℓ, the days for which a price is remembered.

    Example:
        >>> from promocycle.cycles import solve
        >>> cycle = solve([8, 9, 10], tight_gain([8, 9, 10], [8, 10, 9], memory=2), memory=2)
        >>> cycle.generator, cycle.average_gain
        ((8, 10, 9), 3.0)
    """
    menu = as_prices(prices)
    size = len(menu)
    steps = as_generator(positions(menu, generator, "generator"))
    days = durations(size, as_memory(memory))
    gain = np.zeros((size, size))
    for before, offer in zip(np.roll(steps, 1), steps, strict=True):
        gain[before:, offer] = size + (before - offer) / days[before, offer]
    return gain
