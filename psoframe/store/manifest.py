"""The list of the files that psoframe wrote to a folder. No other file is replaced or deleted."""

import contextlib
import itertools
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import IO

from psoframe.core.digest import content_digest
from psoframe.core.errors import InputError
from psoframe.store.folder import EXPERIMENT, LOG, MARK, REPORTS, replace, writing_to

NAME = ".psoframe-files.json"
_ANY_CONTENT = "*"  # Stands in for the digest of a file that is still being written.
_MARK_WITHIN = 400  # characters from the start of a file, which is more than any header needs


class Manifest:
    """Writes files to an output folder without harming the user's own.

    The manifest keeps a digest of each file that psoframe wrote. A file is *ours* while it still
    has that digest; once it is edited, it is the user's. A name is *free* if it has no file, or one
    of ours.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def owns(self, name: str) -> bool:
        """Return whether the file exists and is ours."""
        return (self._folder / name).exists() and self._is_free(name, self._read())

    def check(self, names: Iterable[str]) -> None:
        """Raise `InputError` unless all of `names` are free."""
        ours = self._read()
        if taken := [name for name in names if not self._is_free(name, ours)]:
            raise InputError(
                f"{self._folder / taken[0]} was not written by psoframe, or has been edited since, "
                "and would be overwritten. Move it, or choose another folder with --out."
            )

    def free_names(self, names: Iterable[str]) -> list[str]:
        """Return the names, each numbered as in `a.2.svg` if that is needed to make it free."""
        ours = self._read()

        def free(path: PurePosixPath) -> str:
            numbered = (path.with_suffix(f".{n}{path.suffix}") for n in itertools.count(2))
            candidates = map(str, itertools.chain([path], numbered))
            return next(name for name in candidates if self._is_free(name, ours))

        return [free(PurePosixPath(name)) for name in names]

    def write(self, files: Mapping[str, str | bytes], replacing: str | None = None) -> None:
        """Write `files`, and delete our other files whose names begin with `replacing`."""
        self.check(files)
        ours = self._read()
        contents = {name: c.encode() if isinstance(c, str) else c for name, c in files.items()}
        new = {name: [content_digest(content)] for name, content in contents.items()}
        # List both the old and the new digests first. A kill then leaves every file ours.
        self._save(ours | {name: ours.get(name, []) + digests for name, digests in new.items()})
        for name, content in contents.items():
            replace(self._folder / name, content)
        stale = [n for n in ours.keys() - new.keys() if replacing and n.startswith(replacing)]
        for name in stale:
            self._delete(name, ours)
        self._save({name: kept for name, kept in self._read().items() if name not in stale} | new)

    @contextlib.contextmanager
    def log(self) -> Iterator[IO[bytes]]:
        """Open the file for what workers print. It is removed at the end if it is empty."""
        [name] = self.free_names([LOG])
        self._save(self._read() | {name: [_ANY_CONTENT]})
        path = self._folder / name
        with writing_to(path):
            path.write_bytes(b"")
        try:
            with path.open("ab") as file:
                yield file
        finally:
            with contextlib.suppress(OSError, InputError):
                ours = self._read() | {name: [content_digest(path.read_bytes())]}
                if not path.stat().st_size:
                    path.unlink()
                    del ours[name]
                self._save(ours)

    def _is_free(self, name: str, ours: dict[str, list[str]]) -> bool:
        path, digests = self._folder / name, ours.get(name, [])
        try:
            if path.is_symlink():
                return False
            return content_digest(path.read_bytes()) in digests or _ANY_CONTENT in digests
        except (FileNotFoundError, NotADirectoryError):
            return True
        except OSError:
            return False

    def _delete(self, name: str, ours: dict[str, list[str]]) -> None:
        """Delete a file if it is ours and inside the folder, and any folders that become empty."""
        path = self._folder / name
        if ".." not in path.relative_to(self._folder).parts and self._is_free(name, ours):
            with contextlib.suppress(OSError):
                path.unlink()
                for parent in PurePosixPath(name).parents[:-1]:
                    (self._folder / parent).rmdir()  # It fails unless the folder is empty.

    def _read(self) -> dict[str, list[str]]:
        """Return the digests of each file. Without a valid manifest, recognise files by `MARK`."""
        try:
            return dict(json.loads((self._folder / NAME).read_bytes())["files"])
        except (OSError, ValueError, TypeError, KeyError):
            paths = (path for path in _files_without_manifest(self._folder) if path.is_file())
            return {
                path.relative_to(self._folder).as_posix(): [content_digest(path.read_bytes())]
                for path in paths
            }

    def _save(self, ours: dict[str, list[str]]) -> None:
        lines = (f"{json.dumps(name)}: {json.dumps(ours[name])}" for name in sorted(ours))
        replace(self._folder / NAME, '{"format": 1, "files": {\n' + ",\n".join(lines) + "\n}}\n")


def _files_without_manifest(folder: Path) -> Iterator[Path]:
    """Yield the files that carry `MARK`, and the figures and exports that belong to them.

    This recognises our files in a folder whose manifest is lost, or that is older than manifests.
    """

    def text(name: str) -> str:
        try:
            found = (folder / name).read_text(errors="replace")
        except OSError:
            return ""
        return found if MARK in found[:_MARK_WITHIN] else ""

    yield from (folder / name for name in (EXPERIMENT, *REPORTS) if text(name))
    shown = re.findall(r"\]\((figures/[\w-]+\.\w+)\)", text("report.md"))
    # The caption of each block's figure begins with the words below.
    blocks = text("report.html").count('aria-label="Left: median error')
    for name in (*shown, *(f"figures/problems/{n:03}.svg" for n in range(1, blocks + 1))):
        yield from {folder / name, folder / name.replace(".svg", ".pdf")}
    yield from folder.glob("figures/problems/[0-9][0-9][0-9]-*") if blocks else ()
    if text("cec/README.txt"):
        yield from folder.glob("cec/**/*.txt")
    for export, pattern in (("ioh", "IOHprofiler_*"), ("coco", "bbobexp_*")):
        if text(f"{export}/README.txt"):
            yield folder / export / "README.txt"
            yield from folder.glob(f"{export}/[0-9][0-9][0-9]-*/**/{pattern}")
