"""Works on blocks side by side: NumPy releases the interpreter's lock in its loops."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Block = TypeVar("Block")
T = TypeVar("T")

# More would mostly wait for the interpreter's lock.
_MOST_THREADS = 4
_BLOCKS_AHEAD = 16


def map_in_threads(function: Callable[[Block], T], blocks: Sequence[Block]) -> Iterator[T]:
    """Results in order, of which only a few are held ahead of the caller."""
    if len(blocks) < 2:
        yield from map(function, blocks)
        return
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        pending: deque[Future[T]] = deque()
        for block in blocks:
            pending.append(pool.submit(function, block))
            if len(pending) > _BLOCKS_AHEAD:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)
