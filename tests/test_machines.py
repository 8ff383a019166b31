"""What other systems do differently, given here in their own words."""

from pathlib import Path

import pytest

from promocycle.errors import machine_fault
from promocycle.publish.generations import Generations
from promocycle.workspace.folder import Workspace, unopenable


@pytest.mark.parametrize(
    ("error", "command"),
    [
        ("libgomp.so.1: cannot open shared object file: No such file", "apt-get install libgomp1"),
        ("dlopen(lib_lightgbm.dylib): Library not loaded: @rpath/libomp.dylib", "brew install libomp"),
    ],
)
def test_a_missing_openmp_library_gets_the_command_that_installs_it(error, command):
    assert command in str(machine_fault(OSError(error)))


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        ("Could not set lock on file: Conflicting lock is held", "Close it"),
        ("The process cannot access the file because it is being used by another process.", "Close it"),
        ("Corrupt database file: checksum does not match in block 3", "restore a backup"),
    ],
)
def test_a_held_database_is_told_from_a_broken_one(tmp_path, error, advice):
    assert advice in str(unopenable(Workspace(tmp_path), OSError(error)))


def test_publishing_where_no_rename_replaces_a_link(tmp_path, monkeypatch):
    def as_on_windows(path, target):
        if Path(target).is_symlink():
            raise PermissionError(target)
        path.rename(target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    generations = Generations(tmp_path / "published")
    for text in ("first", "second"):
        with generations.next() as folder:
            (folder / "file").write_text(text)
        assert (generations.published / "file").read_text() == text
