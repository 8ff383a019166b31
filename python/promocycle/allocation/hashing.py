"""Random numbers that depend only on the customer and a salt, so no row order or engine changes them."""

import hashlib

import numpy as np


def scramble(keys: np.ndarray, salt: str) -> np.ndarray:
    """SplitMix64's finaliser: distinct keys give distinct, evenly spread 64-bit numbers."""
    seed = np.uint64(int.from_bytes(hashlib.sha256(salt.encode()).digest()[:8], "big"))
    bits = keys.astype(np.uint64)
    bits *= np.uint64(0x9E3779B97F4A7C15)
    bits += seed
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    bits ^= bits >> np.uint64(31)
    return bits


def uniform(keys: np.ndarray, salt: str) -> np.ndarray:
    return (scramble(keys, salt) >> np.uint64(11)).view(np.int64) * 2.0**-53
