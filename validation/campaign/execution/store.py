"""The finished jobs of a campaign, each in a folder that is named by its key and appears whole."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path

from filelock import FileLock, Timeout

from ....scenarios.files import replace_together, write_folder
from ...options import Progress
from .jobs import CUT_SHORT, Files

_MANIFEST = "checksums.json"


class JobStore:
    """Without `reuse`, only what this run stored is found."""

    def __init__(self, folder: Path, reuse: bool) -> None:
        self.folder = folder / "studies"
        self.reuse = reuse
        self.added: set[str] = set()
        self.reused: set[str] = set()

    @contextmanager
    def locked(self, say: Progress) -> Iterator[None]:
        """A second run on the same folder waits for the first. The lock ends with its process, however that ends."""
        self.folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.folder / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            say("waiting for another run on this folder")
            lock.acquire()
        try:
            for draft in (*self.folder.glob(".*.tmp"), *self.folder.glob("*/.*.tmp")):
                shutil.rmtree(draft, ignore_errors=True)
            yield
        finally:
            lock.release()

    def _is_whole(self, entry: Path) -> bool:
        try:
            sums = json.loads((entry / _MANIFEST).read_bytes())
            if not sums or CUT_SHORT in sums:
                return False
            return all(sha256((entry / name).read_bytes()).hexdigest() == sums[name] for name in sums)
        except (OSError, ValueError, TypeError):
            return False

    def find(self, key: str) -> Path | None:
        """An entry that was damaged or edited is as good as none."""
        if key not in self.added and key not in self.reused:
            if not (self.reuse and self._is_whole(self.folder / key)):
                return None
            self.reused.add(key)
        return self.folder / key

    def add(self, key: str, files: Files) -> Path:
        entry = self.folder / key
        sums = {name: sha256(content).hexdigest() for name, content in files.items()}
        listed = {_MANIFEST: json.dumps(sums, indent=2), **files}
        if entry.is_dir():
            replace_together(entry, listed, [path.name for path in entry.iterdir() if path.is_file()])
        else:
            write_folder(entry, listed)
        self.added.add(key)
        return entry
