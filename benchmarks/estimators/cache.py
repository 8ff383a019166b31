"""Keeps slow results on disk, under names that change with what they depend on."""

import hashlib
import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

import promocycle
from promocycle.files.atomic import atomic_path
from promocycle.project import PROJECT_DIR, project_fingerprint

T = TypeVar("T")

_HERE = Path(__file__).parent
DEFAULT_FOLDER = _HERE.parents[1] / "build" / "estimators"


def kept(path: Path, compute: Callable[[], T]) -> T:
    path = path.with_name(f"{path.name}.pickle")
    if not path.exists():
        content = pickle.dumps(compute())
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as partial:
            partial.write_bytes(content)
    return pickle.loads(path.read_bytes())


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:8]


def digest_with(*modules: str) -> str:
    """Of these modules of the benchmark, and of the product's features, which they all read."""
    features = (PROJECT_DIR / "seeds" / "feature_catalogue.csv").read_bytes()
    return digest(features, *((_HERE / f"{name}.py").read_bytes() for name in ("features", *modules)))


@cache
def product_digest() -> str:
    sources = [*sorted(Path(promocycle.__file__).parent.rglob("*.py")), PROJECT_DIR / "dbt_project.yml"]
    return digest(project_fingerprint(), *(path.read_bytes() for path in sources))
