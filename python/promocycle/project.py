"""Where the dbt project lives: inside the installed package, or at the top of a clone."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import yaml

_PACKAGE = Path(__file__).resolve().parent
PACKAGE_PARENT = _PACKAGE.parent
_BUNDLED = _PACKAGE / "dbt_project"
PROJECT_DIR = _BUNDLED if (_BUNDLED / "dbt_project.yml").exists() else _PACKAGE.parents[1]
_DECIDES_TABLES = (
    "macros/**/*.sql",
    "models/**/*.sql",
    "models/**/*.py",
    "models/staging/sources.yml",
    "seeds/*.csv",
)


@cache
def read_declarations(path: Path) -> dict[str, Any]:
    """One of our own YAML files."""
    return yaml.load(path.read_text(encoding="utf-8"), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def project_file() -> dict[str, Any]:
    return read_declarations(PROJECT_DIR / "dbt_project.yml")


def project_fingerprint() -> str:
    """Changes with any model, macro, source or seed, so that tables built by other SQL are not kept."""
    digest = hashlib.sha256()
    for pattern in _DECIDES_TABLES:
        for path in sorted(PROJECT_DIR.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()
