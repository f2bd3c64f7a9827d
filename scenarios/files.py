"""Writing files so that a reader never sees half of one."""

import os
import shutil
from collections.abc import Collection, Mapping
from itertools import count
from pathlib import Path
from uuid import uuid4
from zlib import crc32

from filelock import FileLock
from platformdirs import user_cache_path

from .errors import InputError


def write_synced(path: Path, content: str | bytes) -> None:
    """Returns once the content is on the disk, so that a full one is noticed before anything is replaced."""
    with path.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _set_aside(draft: Path, folder: Path, name: str) -> Path:
    """Give a draft folder the first free name of `name-1`, `name-2`, … within `folder`."""
    paths = (folder / f"{name}-{number}" for number in count(1))
    return draft.rename(next(path for path in paths if not path.exists()))


def _duplicate(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _put(source: Path | None, target: Path, draft: Path) -> None:
    """Make `target` a duplicate of `source` in one step, or remove it if there is no source."""
    if source is None:
        target.unlink(missing_ok=True)
    else:
        duplicate = draft / uuid4().hex
        _duplicate(source, duplicate)
        duplicate.replace(target)


def _exchange(folder: Path, draft: Path, steps: list[tuple[str, Path | None]]) -> None:
    """Put each step's source in place of the named file, and undo every step if one fails."""
    old, name, changed = draft / "old", "", []
    try:
        old.mkdir()
        for name in dict(steps):
            if (folder / name).is_file():
                _duplicate(folder / name, old / name)
        for name, source in steps:
            changed.append(name)
            try:
                _put(source, folder / name, draft)
            except OSError:
                changed.pop()
                raise
    except BaseException as error:
        state = "What was there is unchanged"
        try:
            for each in reversed(dict.fromkeys(changed)):
                _put(old / each if (old / each).exists() else None, folder / each, draft)
        except OSError:
            state = f"What was there is now in {_set_aside(old, folder, 'earlier')}"
        if not isinstance(error, OSError):
            raise
        raise OSError(
            f"{folder / name} cannot be replaced: {error.strerror or error}. {state}, and the new output is in "
            f"{_set_aside(draft / 'new', folder, 'unsaved')}. Close any program that has the file open."
        ) from error


def replace_together(
    folder: Path, files: Mapping[str, str | bytes], stale: Collection[str] = (), spared: str | None = None
) -> None:
    """Replace all of these files in a folder and remove the `stale` ones, or else leave the folder as it was.

    The first file vouches for the others, so it is absent while they change. If one cannot be replaced, as when a
    spreadsheet has it open, the new files are kept in a folder that the error names. `spared` is never touched.
    """
    first, *others = files
    draft = folder / f".{uuid4().hex}.tmp"
    steps: list[tuple[str, Path | None]] = [(first, None)] if others else []
    steps += [(name, None) for name in stale if name not in files]
    steps += [(name, draft / "new" / name) for name in (*others, first)]
    try:
        (draft / "new").mkdir(parents=True)
        for name, content in files.items():
            write_synced(draft / "new" / name, content)
        _exchange(folder, draft, [(name, source) for name, source in steps if name != spared])
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def write_folder(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """A new folder that appears whole."""
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError("it exists and is not an empty folder", "Choose a new folder.", where=str(folder))
    draft = folder.resolve().with_name(f".{folder.resolve().name}.{uuid4().hex}.tmp")
    try:
        draft.mkdir(parents=True)
        for name, content in files.items():
            write_synced(draft / name, content)
        if folder.exists():
            folder.rmdir()
        draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def cache_folder() -> Path:
    """Where generated code and locks live. It can be deleted whenever nothing is running."""
    folder = Path(os.environ.get("RIDETHROUGH_CACHE_DIR") or user_cache_path("ridethrough"))
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def folder_lock(folder: Path) -> FileLock:
    """Keeps two of this user's processes from writing one folder at once, and leaves no file in it."""
    return FileLock(cache_folder() / f"folder-{crc32(os.fsencode(folder.resolve())) % 256}.lock")


def write_text(path: Path, text: str) -> None:
    replace_together(path.parent, {path.name: text})
