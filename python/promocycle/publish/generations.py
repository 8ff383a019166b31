"""Whole sets of files. `published` is a link to the latest, and one rename swaps in the next."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from promocycle.errors import PromocycleError

MANIFEST = "manifest.json"
# A morning publishes twice, and a reader who started before it should be able to finish.
_KEPT = 3


class Generations:
    def __init__(self, published: Path) -> None:
        self.published = published
        self.store = published.with_name(f".{published.name}")

    def manifest(self) -> dict[str, Any]:
        """The latest generation's; empty if there is none that can be read."""
        try:
            return json.loads((self.published / MANIFEST).read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return {}

    @contextmanager
    def next(self) -> Iterator[Path]:
        """Yields an empty folder, which is published once the block has finished."""
        self._refuse_foreign_files()
        self.store.mkdir(exist_ok=True)
        draft = self.store / "draft"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        try:
            yield draft
            self._swap_in(draft)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        for old in self._numbered()[:-_KEPT]:
            shutil.rmtree(old, ignore_errors=True)

    def drop_all_but_published(self) -> None:
        for entry in self.store.iterdir() if self.store.is_dir() else ():
            if entry.is_symlink() or entry.is_file():
                entry.unlink()
            elif entry.resolve() != self.published.resolve():
                shutil.rmtree(entry)

    def _refuse_foreign_files(self) -> None:
        if self.published.is_symlink():
            is_ours = self.published.readlink().parent.name == self.store.name
        elif self.published.is_dir():
            is_ours = (self.published / MANIFEST).exists() or not any(self.published.iterdir())
        else:
            is_ours = not self.published.exists()
        if not is_ours:
            raise PromocycleError(f"{self.published} was not made by promocycle. Move it away")

    def _swap_in(self, draft: Path) -> None:
        link = self.store / "link"
        link.unlink(missing_ok=True)
        # A plain folder, as a copied workspace has, cannot be replaced in one step.
        if self.published.is_dir() and not self.published.is_symlink():
            self.published.rename(self._next_name())
        generation = draft.rename(self._next_name())
        try:
            # Relative, so that the workspace can be moved.
            link.symlink_to(Path(self.store.name, generation.name), target_is_directory=True)
        except OSError:
            # Some file systems have no links.
            generation.rename(self.published)
            return
        try:
            link.replace(self.published)
        except PermissionError:
            # Windows renames nothing over a link to a folder.
            self.published.unlink()
            link.rename(self.published)

    def _numbered(self) -> list[Path]:
        folders = [entry for entry in self.store.iterdir() if entry.name.isdigit()]
        return sorted(folders, key=lambda folder: int(folder.name))

    def _next_name(self) -> Path:
        return self.store / str(max((int(folder.name) for folder in self._numbered()), default=0) + 1)
