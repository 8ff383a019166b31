"""Answers on the full state space, written without the package's solvers."""

from itertools import combinations, permutations, product

import numpy as np


def history_graph(gain, memory):
    """Reward and next state, as [state, offer], over all histories of `memory` offers."""
    offers = range(len(gain))
    histories = list(product(offers, repeat=memory))
    number = {history: index for index, history in enumerate(histories)}
    reward = np.array([gain[min(history)] for history in histories], dtype=float)
    successor = np.array([[number[(*history[1:], offer)] for offer in offers] for history in histories])
    return reward, successor


def best_average_gain(gain, memory):
    """Karp's formula, on the totals of plain finite-horizon dynamic programming."""
    reward, successor = history_graph(gain, memory)
    states = len(reward)
    totals = np.zeros((states + 1, states))
    for horizon in range(states):
        totals[horizon + 1] = (reward + totals[horizon][successor]).max(axis=1)
    return ((totals[-1] - totals[:-1]) / (states - np.arange(states))[:, None]).min(axis=0).max()


def steps_on_optimal_cycles(gain, memory, level):
    """How many (history, offer) pairs lie on some cycle that gains `level` a day."""
    reward, successor = history_graph(gain, memory)
    states = np.arange(len(reward))[:, None]
    heaviest = np.full((len(reward), len(reward)), -np.inf)
    heaviest[states, successor] = reward - level
    for via in range(len(reward)):
        heaviest = np.maximum(heaviest, heaviest[:, [via]] + heaviest[via])
    return int((reward - level + heaviest[successor, states] > -1e-9).sum())


def all_generators(prices):
    for length in range(1, len(prices) + 1):
        for lowest, *others in combinations(prices, length):
            for order in permutations(others):
                yield (lowest, *order)


def monotone_gain(random, size, with_ties):
    """Sorted columns, scaled so that a low price tempts only under a high reference."""
    if with_ties:
        return np.sort(random.integers(0, 4, (size, size)) * random.integers(1, 3, (size, size)) ** 3, axis=0)
    gain = np.sort(random.random((size, size)), axis=0) * 0.2
    return gain + np.maximum(np.arange(size)[:, None] - np.arange(size), 0) * random.random(size) * 2


def digits(text):
    return tuple(int(digit) for digit in text)
