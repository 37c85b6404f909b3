"""What a tree can be given before a test starts."""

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
