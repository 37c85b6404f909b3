"""The programs of the build under test, and how to run one."""

import os
import re
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .cache import digest, kept

Word = str | bytes | Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("CROOKED_BUILD", SOURCE / "build"))
TOOL = BUILD / "sbin/crooked-passwd"
HELPER = BUILD / "sbin/crooked-chkpwd"
CLIENT = BUILD / "tests/pam_client"
INJECT = BUILD / "tests/inject"
_CACHE = dict(line.partition("=")[::2] for line in (BUILD / "CMakeCache.txt").read_text().splitlines())
LIBDIR = BUILD / _CACHE["CMAKE_INSTALL_LIBDIR:PATH"]
MODULE = LIBDIR / "security/pam_crooked.so"
LIBRARY = LIBDIR / "libcrooked.so.1"
VERSION = _CACHE["CMAKE_PROJECT_VERSION:STATIC"]
PROFILES = BUILD / "profiles" if _CACHE.get("CROOKED_COVERAGE:BOOL") == "ON" else None
SANITIZED = bool(_CACHE["CROOKED_SANITIZE:STRING"])

# A sanitizer's report must not pass for one of the programs' own exit codes.
ENVIRONMENT = {
    "PATH": "/usr/sbin:/usr/bin:/sbin:/bin",
    "LC_ALL": "C.UTF-8",
    "ASAN_OPTIONS": "verify_asan_link_order=0:exitcode=99",
    "UBSAN_OPTIONS": "exitcode=99:print_stacktrace=1",
    "TSAN_OPTIONS": "exitcode=99",
}
CHEAP = ("--method", "sha512crypt", "--cost", "1000")


@dataclass
class Result:
    status: int
    out: str
    err: str

    def ok(self) -> str:
        """Standard output, of a command that must have succeeded."""
        assert self.status == 0, self
        return self.out


def run(*command: Word, stdin: str | bytes = b"", env: Mapping[str, str] | None = None, timeout: int = 600) -> Result:
    done = subprocess.run(
        command,
        input=os.fsencode(stdin),
        capture_output=True,
        env={**ENVIRONMENT, **(env or {})},
        timeout=timeout,
        start_new_session=True,  # no terminal to prompt on
    )
    result = Result(done.returncode, os.fsdecode(done.stdout), os.fsdecode(done.stderr))
    assert result.status != 99, result.err
    assert "Sanitizer" not in result.err, result.err
    return result


def start(command: Sequence[Word]) -> "subprocess.Popen[str]":
    """A process to talk to, line by line."""
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, bufsize=1, env=ENVIRONMENT)


def preload(library: str, **variables: object) -> dict[str, str]:
    """The environment that puts one of tests/subverted in front of the system's libraries."""
    return {"LD_PRELOAD": str(BUILD / f"tests/lib{library}.so")} | {k: str(v) for k, v in variables.items()}


def _product_files() -> list[Path]:
    tops = [top for top in SOURCE.iterdir() if not re.fullmatch(r"\..*|build(-.*)?|dist|run|scripts|tests", top.name)]
    return sorted(path for top in tops for path in (top, *top.rglob("*")) if path.is_file())


def code_files() -> list[Path]:
    """The sources of the packages, without the docs."""
    return [path for path in _product_files() if path.suffix != ".md" and not path.is_relative_to(SOURCE / "docs")]


def _packages(pattern: str, name: str, inputs: Sequence[Path]) -> Path:
    kind = "rpm" if pattern.endswith(".rpm") else "deb"

    def make(folder: Path) -> None:
        run(SOURCE / "packaging/build.sh", "--reuse", kind, timeout=3600).ok()
        for path in (SOURCE / "dist").iterdir():
            if (path.suffix == ".rpm") == (kind == "rpm"):
                shutil.copy(path, folder)

    folder = kept(SOURCE / "build/test-packages", f"{kind}-{name}", digest(inputs), make, idle_seconds=0)
    (path,) = (path for path in folder.glob(pattern) if path.name.endswith(".src.rpm") == pattern.endswith(".src.rpm"))
    return path


def package(pattern: str) -> Path:
    """A real deb or rpm of this tree. It is built when a test first asks for it, and again only when code changes."""
    return _packages(pattern, "code", code_files())


def documented_package(pattern: str) -> Path:
    """The same for a test that reads the package's docs, so a change to a doc rebuilds it too."""
    return _packages(pattern, "docs", _product_files())
