"""Unpacks zip archives into the scratch folder, where each is then a folder like any other."""

import zipfile
import zlib
from pathlib import Path

from promocycle.errors import UserError
from promocycle.files import limits


def is_archive(path: Path) -> bool:
    """An xlsx workbook is a zip too."""
    try:
        with zipfile.ZipFile(path) as archive, path.open("rb") as stream:
            return stream.read(2) == b"PK" and not any(name.startswith("xl/") for name in archive.namelist())
    except zipfile.BadZipFile:
        if path.suffix.lower() == ".zip":
            raise UserError(f"{path} is a damaged or unfinished zip archive. Download it again.") from None
        return False
    except OSError:
        return False


class Archives:
    def __init__(self, scratch_folder: Path) -> None:
        self._folder = scratch_folder
        self._origins: dict[Path, Path] = {}

    def unpack(self, path: Path) -> Path:
        folder = self._folder / f"zip{len(self._origins)}" / path.name
        folder.mkdir(parents=True)
        self._origins[folder] = path
        try:
            with zipfile.ZipFile(path) as archive:
                members = archive.infolist()
                if (
                    len(members) > limits.ZIP_FILES
                    or sum(one.file_size for one in members) > limits.ZIP_BYTES
                ):
                    raise UserError(
                        f"{path} is over the limit of {limits.ZIP_FILES:,} files or "
                        f"{limits.ZIP_BYTES // 10**9} GB. Unpack it yourself."
                    )
                # This drops any `..` or root from a member's name, and makes no links.
                archive.extractall(folder)
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            RuntimeError,
            FileExistsError,
            NotADirectoryError,
            IsADirectoryError,
        ) as error:
            cause = "it needs a password" if "password" in str(error) else error
            raise UserError(
                f"{path} cannot be unpacked ({cause}). Unpack it yourself, or export it again."
            ) from None
        return folder

    def only_file(self, path: Path | None) -> Path | None:
        """For an option that takes one table, which may come zipped."""
        if not (path and is_archive(path)):
            return path
        files = [file for file in self.unpack(path).rglob("[!.]*") if file.is_file()]
        if len(files) != 1:
            raise UserError(f"{path} holds {len(files)} files. Unpack it, and name the one that is meant.")
        return files[0]

    def as_given(self, text: str) -> str:
        """With unpacked files named by their archive, as in `export.zip/orders.csv`."""
        for folder, origin in self._origins.items():
            text = text.replace(str(folder), str(origin))
        return text
