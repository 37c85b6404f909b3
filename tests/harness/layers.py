"""What throwaway hosts start from. Each layer is made once, and kept under build/ until its inputs change."""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

from .build import BUILD, SOURCE, run
from .cache import digest, kept
from .host import Host, product_deb

# What does not depend on the product. Several clones can share it by setting CROOKED_CACHE.
CACHE = Path(os.environ.get("CROOKED_CACHE", SOURCE / "build"))
DOWNLOADS = CACHE / "host-packages"
PROXIES = {name: value for name, value in os.environ.items() if name.lower().endswith("_proxy")}


def _saving(base: Path | None, change: Callable[[Host], None]) -> Callable[[Path], None]:
    """What fills a folder with layer.tar, which holds the base and what `change` does to it."""

    def make(folder: Path) -> None:
        with Host(base) as host:
            change(host)
            host.save_layer(folder / "layer.tar")

    return make


def _key(base: Path | None, *inputs: bytes | Path) -> str:
    return digest([str(base).encode(), Path(__file__).read_bytes(), *inputs])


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
    host.sh("rm -f /var/cache/apt/*.bin")  # every host would have to unpack them


def _prepare_logins(host: Host) -> None:
    host.sh('echo "127.0.0.1 localhost $(uname -n)" >> /etc/hosts; chmod 755 /opt')
    _install_list(host, "logins")
    host.sh("pam-auth-update --force --disable pwquality systemd; usermod -p '*' root")
    for user in ("alice", "bob"):
        host.add_user(user, f"old {user}")


def _install_product(host: Host) -> None:
    """With a sanitized build, only programs that have the sanitizers' runtime can then load the module."""
    host.install_deb().ok()
    host.sh("crooked-passwd --init; rm /opt/test/crooked_*.deb")


@cache
def bare(*extras: str) -> Path:
    """The login programs, the accounts alice and bob, and each further list apt_for_EXTRA."""
    wanted = _from_lists("list_for_host", extras[-1] if extras else "logins").encode()
    if extras:
        base = bare(*extras[:-1])
        key, make = _key(base, wanted), _saving(base, lambda host: _install_list(host, extras[-1]))
    else:
        # A layer hides the machine's copies of these, so it must follow them.
        machine = map(Path, ("/var/lib/dpkg/status", "/etc/passwd", "/etc/group"))
        key, make = _key(None, wanted, *machine), _saving(None, _prepare_logins)
    return kept(CACHE / "host-layers", "+".join(["bare", *extras]), key, make) / "layer.tar"


@cache
def installed(*extras: str) -> Path:
    """The same with the deb installed, and an empty store."""
    base, deb = bare(*extras), product_deb()
    name = "+".join([deb.parent.stem, *extras])
    return kept(BUILD / "host-layers", name, _key(base, deb), _saving(base, _install_product), idle_seconds=0) / "layer.tar"
