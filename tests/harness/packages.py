"""Packages to install on a throwaway host: this tree's, the earlier releases', and updates of the hash libraries."""

import os
import re
import shutil
from pathlib import Path

from .build import SOURCE, package, run
from .cache import kept
from .host import Host
from .layers import CACHE

RELEASES = {"0.1.0": "fc41daf", "0.2.0": "3e7981d", "0.3.0": "d282117"}  # their commits
HASH_LIBRARIES = ("libcrypto.so.3", "libnettle.so.8", "libcrypt.so.1")
_PATTERNS = {"deb": "crooked_*.deb", "rpm": "crooked-[0-9]*.rpm"}


def _main_package(directory: Path, kind: str) -> Path:
    (path,) = (path for path in directory.glob(_PATTERNS[kind]) if not path.name.endswith(".src.rpm"))
    return path


def current(kind: str) -> Path:
    """This tree's deb or rpm, built anew if its code has changed."""
    return package(_PATTERNS[kind])


def released(kind: str, version: str = "0.1.0") -> Path:
    """An earlier release's deb or rpm. To save time, it is compiled a folder at a time and not optimised."""
    quick = {"DEB_CXXFLAGS_APPEND": "-O0 -g1"} if kind == "deb" else {"CMAKE_BUILD_TYPE": "None", "CXXFLAGS": "-O0"}
    return _from_history(
        kind, version, "built", quick | {"CMAKE_TOOLCHAIN_FILE": str(SOURCE / "tests/harness/earlier/unity.cmake")}
    )


def released_for_timing(version: str = "0.1.0") -> Path:
    """An earlier release's deb, with the code that was shipped."""
    return _from_history("deb", version, "timed", {"DEB_CXXFLAGS_APPEND": "-g1"})


def _from_history(kind: str, version: str, key: str, variables: dict[str, str]) -> Path:
    """Builds the package once, with that release's own script."""

    def make(folder: Path) -> None:
        tree = folder / "source"
        tree.mkdir()
        run("git", "-C", SOURCE, "archive", "-o", tree / "source.tar", RELEASES[version]).ok()
        run("tar", "-x", "-f", tree / "source.tar", "-C", tree).ok()
        if version == "0.2.0":
            # Two of its classes share a name. The optimiser hides that, but without it the tool crashes.
            files = [
                tree / "admin_tool" / name
                for name in ("cli/options.cpp", "cli/spelling.cpp", "cli/spelling.h", "commands/unknown_user.cpp")
            ]
            run("sed", "-i", r"s/\bSpelling\b/SpellChecker/g", *files).ok()
        run(tree / "packaging/build.sh", kind, env={**os.environ, **variables}, timeout=3600).ok()
        shutil.move(_main_package(tree / "dist", kind), folder)
        shutil.rmtree(tree)

    return _main_package(kept(CACHE / "released", f"{kind}-{RELEASES[version]}", key, make), kind)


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
