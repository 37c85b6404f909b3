"""Packages to install on a throwaway host: this tree's, the last release's, and updates of the hash libraries."""

import fcntl
import os
import re
import tempfile
from pathlib import Path

from .build import SOURCE, package, run
from .host import Host

RELEASE = "fc41daf"  # the commit of 0.1.0
HASH_LIBRARIES = ("libcrypto.so.3", "libnettle.so.8", "libcrypt.so.1")
_PATTERNS = {"deb": "crooked_*.deb", "rpm": "crooked-[0-9]*.rpm"}


def _main_package(directory: Path, kind: str) -> Path | None:
    return next((path for path in directory.glob(_PATTERNS[kind]) if not path.name.endswith(".src.rpm")), None)


def _build(tree: Path, kind: str) -> Path:
    run(tree / "packaging/build.sh", kind, env=os.environ, timeout=3600).ok()
    built = _main_package(tree / "dist", kind)
    assert built
    return built


def current(kind: str) -> Path:
    """This tree's deb or rpm, built anew if its code has changed."""
    return package(_PATTERNS[kind])


def released(kind: str) -> Path:
    """The last release's, built once from the project's history."""
    cache = SOURCE / "build/released" / RELEASE
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / f"{kind}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if built := _main_package(cache, kind):
            return built
        with tempfile.TemporaryDirectory(dir=cache) as tree:
            run("git", "-C", SOURCE, "archive", "-o", f"{tree}/source.tar", RELEASE).ok()
            run("tar", "-x", "-f", f"{tree}/source.tar", "-C", tree).ok()
            built = _build(Path(tree), kind)
            return built.rename(cache / built.name)


def library_path(host: Host, library: str) -> str:
    return host.sh(f"ldconfig -p | awk '$1 == \"{library}\" {{ print $NF; exit }}'").strip()


def rebuild_library(host: Host, library: str, target: str) -> None:
    """Writes a copy of the host's library that has another build id."""
    path = library_path(host, library)
    build_id = bytes.fromhex(re.findall(r"Build ID: (\w+)", host.sh(f"readelf -n {path}"))[0])
    host.sh(f"install -D {path} {target}")
    copy = host.path(target)
    copy.write_bytes(copy.read_bytes().replace(build_id, os.urandom(len(build_id))))


def current_r(host: Host) -> str:
    return host.path("/etc/crooked/current").read_text()


def finding_kinds(host: Host) -> list[str]:
    return re.findall(r'"kind": "(.*)"', host.run("crooked-passwd", "--check", "--json").out)


def rescue_drop_ins(host: Host) -> list[str]:
    return host.run("grep", "-rl", "crooked-sulogin", "/etc/systemd").out.split()


def cell_users(host: Host, user: str, password: str, service: str = "shared") -> set[int]:
    """Logs in, and gives the users that the login's processes have become."""
    trace = ["strace", "-f", "-qq", "-o", "/tmp/trace", "-e", "trace=setresuid"]
    host.run(*trace, "/opt/test/pam_client", service, user, "auth", stdin=password + "\n").ok()
    return {int(uid) for uid in re.findall(r"setresuid\((\d+)", host.path("/tmp/trace").read_text())}


def dead_links(directory: Path) -> list[str]:
    """The links in a directory's Markdown files that lead to no file or heading."""
    dead = []
    for page in directory.glob("*.md"):
        for target in re.findall(r"\]\(([^):]*)\)", page.read_text()):
            name, _, anchor = target.partition("#")
            file = page.parent / name if name else page
            if not file.exists() or (anchor and anchor not in _anchors(file)):
                dead.append(f"{page.name}: {target}")
    return dead


def _anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
