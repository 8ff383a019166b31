"""Where the dbt project lives: inside the installed package, or at the top of a clone."""

import hashlib
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
PACKAGE_PARENT = _PACKAGE.parent
_BUNDLED = _PACKAGE / "dbt_project"
PROJECT_DIR = _BUNDLED if (_BUNDLED / "dbt_project.yml").exists() else _PACKAGE.parents[1]


def project_fingerprint() -> str:
    """Changes whenever a model, macro or seed does, so that tables built by other SQL are not kept."""
    digest = hashlib.sha256()
    for pattern in ("macros/**/*.sql", "models/**/*.sql", "models/**/*.py", "seeds/*.csv"):
        for path in sorted(PROJECT_DIR.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()
