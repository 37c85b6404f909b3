"""A deb of the build under test, which takes seconds since it compiles nothing.

The real debian/rules makes it, so its files, modes and maintainer scripts are the released package's. Only the steps
that configure, compile and strip are replaced.
"""

import shutil
from functools import cache
from pathlib import Path

from .build import BUILD, SANITIZED, SOURCE, VERSION, code_files, run
from .cache import digest, kept

# A rule that ends in a semicolon has an empty recipe. Without one, it would leave the real recipe in force.
_OVERRIDES = f"""
override_dh_auto_configure override_dh_auto_build override_dh_auto_test override_dh_dwz override_dh_strip: ;
override_dh_strip_nondeterminism: ;
override_dh_auto_install:
	DESTDIR=$(CURDIR)/debian/tmp cmake --install '{BUILD}' --prefix /usr {"" if SANITIZED else "--strip"}
override_dh_builddeb:
	dh_builddeb -pcrooked -- -Znone
"""


def _assemble(folder: Path) -> None:
    tree = folder / "source"
    shutil.copytree(SOURCE / "packaging/debian", tree / "debian")
    for entry in SOURCE.iterdir():
        if entry.suffix == ".md":
            shutil.copy(entry, tree)
        elif entry.name in ("docs", "examples", "packaging"):
            shutil.copytree(entry, tree / entry.name)
        elif entry.name != "debian" and not entry.name.startswith("."):
            (tree / entry.name).symlink_to(entry)
    debian = tree / "debian"
    if not (debian / "copyright").exists():
        shutil.copy(SOURCE / "LICENSE", debian / "copyright")
    (debian / "changelog").write_text(
        f"crooked ({VERSION}) unstable; urgency=medium\n\n  * A build for the tests.\n\n"
        " -- The crooked project <crooked@example.org>  Thu, 01 Jan 2026 00:00:00 +0000\n"
    )
    # Of two recipes for one target, make takes the later.
    with (debian / "rules").open("a") as rules:
        rules.write(_OVERRIDES)
    run("env", "-C", tree, "debian/rules", "binary").ok()
    shutil.rmtree(tree)


@cache
def assembled_deb() -> Path:
    """It is made anew when a program or the packaging changes, but not when a doc or a test does."""
    programs = [path for top in ("lib", "libexec", "sbin") for path in sorted((BUILD / top).rglob("*")) if _is_program(path)]
    key = digest([Path(__file__), *programs, *code_files()])
    (deb,) = kept(BUILD / "test-packages", "assembled", key, _assemble, idle_seconds=0).glob("crooked_*.deb")
    return deb


def _is_program(path: Path) -> bool:
    return path.is_file() and bool(path.stat().st_mode & 0o100)
