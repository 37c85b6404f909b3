"""What throwaway hosts start from. Each layer is made once, and kept under build/ until its inputs change."""

import fcntl
import hashlib
import os
import tempfile
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

from .build import BUILD, LIBRARY, MODULE, SANITIZED, SOURCE, package, run
from .host import Host

DOWNLOADS = SOURCE / "build/host-packages"
LAYERS = BUILD / "host-layers"
PROXIES = {name: value for name, value in os.environ.items() if name.lower().endswith("_proxy")}


def _layer(name: str, base: Path | None, inputs: Sequence[bytes], make: Callable[[Host], None]) -> Path:
    """The base with what `make` does to it. Of the processes that ask at once, one makes it and the others wait."""
    digest = hashlib.sha256(b"\0".join([str(base).encode(), Path(__file__).read_bytes(), *inputs]))
    layer = LAYERS / f"{name}.{digest.hexdigest()[:16]}.tar"
    LAYERS.mkdir(mode=0o700, exist_ok=True)  # a layer holds a copy of this machine's shadow file
    with (LAYERS / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not layer.exists():
            for old in LAYERS.glob(f"{name}.*.tar"):
                old.unlink()
            with Host(base) as host:
                make(host)
                host.save_layer(layer.with_suffix(".new.tar"))
            layer.with_suffix(".new.tar").rename(layer)
    return layer


def _from_lists(function: str, *arguments: str | Path) -> str:
    return run("bash", "-c", '. "$0"; "$@"', SOURCE / "scripts/packages.sh", function, *arguments, env=PROXIES).ok()


def _install_list(host: Host, name: str) -> None:
    """Installs the list apt_for_NAME of scripts/packages.sh, and starts no server."""
    downloads = DOWNLOADS / name
    _from_lists("download_for_host", name, downloads)
    for deb in downloads.glob("*.deb"):
        host.copy_in(deb, "/tmp/debs")
    host.path("/usr/sbin/policy-rc.d").write_text("#!/bin/sh\nexit 101\n")
    host.sh("chmod 755 /usr/sbin/policy-rc.d; mkdir -p /tmp/debs/partial; rm -f /var/lib/man-db/auto-update")
    offline = "--no-download --no-install-recommends -o Dir::Cache::archives=/tmp/debs -o DPkg::Use-Pty=0"
    host.sh(f"apt-get install -y {offline} {_from_lists('list_for_host', name)}")


def _prepare_logins(host: Host) -> None:
    host.sh('echo "127.0.0.1 localhost $(uname -n)" >> /etc/hosts; chmod 755 /opt')
    _install_list(host, "logins")
    host.sh("pam-auth-update --force --disable pwquality systemd; usermod -p '*' root")
    for user in ("alice", "bob"):
        host.add_user(user, f"old {user}")


def _put_in_sanitized_build(host: Host) -> None:
    """In the deb's place. Only programs that have the sanitizers' runtime can then load the module."""
    with tempfile.TemporaryDirectory() as stage:
        run("cmake", "--install", BUILD, "--prefix", "/usr", env={"DESTDIR": stage}).ok()
        host.sh("rm /usr/lib/*/libcrooked.so.*")
        names = {binary.name for binary in _binaries()}
        for source in Path(stage).rglob("*"):
            if source.name in names and "share" not in source.relative_to(stage).parts:
                host.copy_in(source, f"/{source.parent.relative_to(stage)}")
    host.sh("chmod 2755 /usr/sbin/crooked-chkpwd")


def _binaries() -> list[Path]:
    return [LIBRARY, MODULE, *sorted(BUILD.glob("sbin/*")), *sorted(BUILD.glob("libexec/crooked/*"))]


def _install_product(host: Host) -> None:
    host.install_deb().ok()
    host.sh("crooked-passwd --init")
    if SANITIZED:
        _put_in_sanitized_build(host)


@cache
def bare(*extras: str) -> Path:
    """The login programs, the accounts alice and bob, and each further list apt_for_EXTRA."""
    name = extras[-1] if extras else "logins"
    wanted = _from_lists("list_for_host", name)
    if extras:
        return _layer("+".join(extras), bare(*extras[:-1]), [wanted.encode()], lambda host: _install_list(host, name))
    # A layer hides the machine's copies of these, so it must follow them.
    machine = [Path(path).read_bytes() for path in ("/var/lib/dpkg/status", "/etc/passwd", "/etc/group")]
    return _layer("bare", None, [wanted.encode(), *machine], _prepare_logins)


@cache
def installed(*extras: str) -> Path:
    """The same with the deb installed, and an empty store."""
    product = [package("crooked_*.deb"), *(_binaries() if SANITIZED else [])]
    return _layer("+".join([*extras, "deb"]), bare(*extras), [path.read_bytes() for path in product], _install_product)
