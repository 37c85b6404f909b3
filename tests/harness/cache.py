"""Keeps what is expensive to make, such as packages and host layers, until its inputs change."""

import fcntl
import hashlib
import shutil
import time
from collections.abc import Callable, Iterable
from pathlib import Path

_DAY = 24 * 3600


def digest(inputs: Iterable[bytes | Path]) -> str:
    """A short hash of the inputs. A path stands for its name, its mode and its contents."""
    state = hashlib.sha256()
    for item in inputs:
        parts = [bytes(item), b"%o" % item.stat().st_mode, item.read_bytes()] if isinstance(item, Path) else [item]
        for part in parts:
            state.update(b"%d:" % len(part) + part)
    return state.hexdigest()[:16]


def kept(shelf: Path, name: str, key: str, make: Callable[[Path], None], idle_seconds: int = _DAY) -> Path:
    """The folder that `make` has filled for this key. Of the processes that ask at once, one makes it and the rest wait.

    Making a folder deletes those of the same name that nobody has asked for in `idle_seconds`.
    """
    shelf.mkdir(mode=0o700, parents=True, exist_ok=True)  # a host layer holds a copy of this machine's shadow file
    folder = shelf / f"{name}.{key}"
    with (shelf / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            unfinished = shelf / f"{name}.unfinished"
            for old in shelf.glob(f"{name}.*"):
                if old.is_dir() and (old == unfinished or time.time() - old.stat().st_mtime >= idle_seconds):
                    shutil.rmtree(old)
            unfinished.mkdir()
            make(unfinished)
            unfinished.rename(folder)
        folder.touch()
    return folder
