"""What a tree can be given before a test starts."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .stores import Tree


def give_store(tree: Tree, empty_store: Path) -> None:
    """A copy, since drawing R takes seconds."""
    tree.make_ready(empty_store)


def give_systemd(tree: Tree, command: str = "/sbin/sulogin") -> None:
    units = tree.top / "usr/lib/systemd/system"
    units.mkdir(parents=True, exist_ok=True)
    for mode in ("rescue", "emergency"):
        (units / f"{mode}.service").write_text(f"[Service]\nExecStart=-{command}\n")


def drop_ins(tree: Tree) -> list[Path]:
    return list(tree.etc.glob("systemd/system/*/*.conf"))


@contextmanager
def backup_restored(tree: Tree) -> Iterator[bool]:
    """Puts shadow- in shadow's place for a while. Gives whether that made a difference."""
    shadow = tree.etc / "shadow"
    present, backup = shadow.read_bytes(), (tree.etc / "shadow-").read_bytes()
    shadow.write_bytes(backup)
    yield backup != present
    shadow.write_bytes(present)
