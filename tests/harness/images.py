"""What a tree can be given before a test starts."""

import os
import shutil
from pathlib import Path

from .stores import Tree


def give_store(tree: Tree, empty_store: Path) -> None:
    """A copy, since drawing R takes seconds."""
    shutil.copytree(empty_store, tree.path)
    for path in (tree.path, *tree.path.rglob("*")):
        os.chown(path, -1, os.getgid() or 42)
        path.chmod(0o750 if path.is_dir() else 0o640)


def give_systemd(tree: Tree, command: str = "/sbin/sulogin") -> None:
    units = tree.top / "usr/lib/systemd/system"
    units.mkdir(parents=True, exist_ok=True)
    for mode in ("rescue", "emergency"):
        (units / f"{mode}.service").write_text(f"[Service]\nExecStart=-{command}\n")


def drop_ins(tree: Tree) -> list[Path]:
    return list(tree.etc.glob("systemd/system/*/*.conf"))
