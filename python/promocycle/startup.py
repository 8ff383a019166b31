"""Makes a short-lived process of ours cheaper to start and to end. Never for a caller's own process."""

import atexit
import gc
import sys


def collect_garbage_rarely() -> None:
    """Nearly all that is imported and parsed lives to the end, so searching it for garbage is wasted time."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def spare_pandas() -> None:
    """Arrow's first array imports pandas, only to ask whether it was given a Series. It asks once."""
    import pyarrow as pa

    sys.meta_path.insert(0, finder := _WithoutPandas())
    try:
        pa.array([])
    finally:
        sys.meta_path.remove(finder)


class _WithoutPandas:
    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name=name)
