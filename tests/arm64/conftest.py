"""One emulated arm64 guest for all tests, with the cross-built deb installed."""

import subprocess
from pathlib import Path

import pytest
from machine import CACHE, SOURCE, Machine, make

HERE = Path(__file__).resolve().parent
WORK = SOURCE / "build/arm64"
KERNEL = WORK / "kernel"


class Arm64Machine(Machine):
    def __init__(self, name, disk, init):
        CACHE.mkdir(parents=True, exist_ok=True)
        super().__init__(name, disk, f"root=/dev/nvme0n1 rootwait init={init}")

    def _computer(self, drive):
        # This processor has the SHA-512 instructions that the libraries use, and authenticates pointers as the
        # compiler's hardening asks. The options leave out what is slowest to emulate.
        command = ["qemu-system-aarch64", "-machine", "virt", "-cpu", "max,pauth-impdef=on,sve=off"]
        command += ["-kernel", str(KERNEL), "-drive", f"{drive},if=none,id=disk", "-device", "nvme,drive=disk,serial=0"]
        return command + ["-device", "pci-serial,chardev=s0", "-device", "pci-serial,chardev=s1"]


def copy_disk(source, target):
    subprocess.run(["cp", "--sparse=always", source, target], check=True)


@pytest.fixture(scope="session")
def base_disk():
    """Debian without crooked. It is kept for the next run."""
    extracted, installed = WORK / "extracted.img", WORK / "installed.img"
    scripts = [HERE / name for name in ("make_base.sh", "control.sh", "first_boot.sh")]
    make(extracted, scripts, HERE / "make_base.sh", extracted, KERNEL)
    if not installed.exists() or installed.stat().st_mtime < extracted.stat().st_mtime:
        unfinished = WORK / "unfinished.img"
        copy_disk(extracted, unfinished)
        with Arm64Machine("arm64-first-boot", unfinished, "/usr/local/sbin/control") as machine:
            machine.sh("/usr/local/sbin/first-boot")
        unfinished.rename(installed)
    return installed


@pytest.fixture(scope="session")
def guest(base_disk):
    (deb,) = (WORK / "dist").glob("crooked_*_arm64.deb")
    disk = WORK / "disk.img"
    copy_disk(base_disk, disk)
    # The first boot ends without an unmount. If the guest replayed the journal, it would undo what debugfs writes.
    subprocess.run(["e2fsck", "-p", "-E", "journal_only", disk], check=True)
    for file in (deb, SOURCE / "packaging/check-build", SOURCE / "tests/fixtures/format-1.tar"):
        subprocess.run(["debugfs", "-w", "-R", f"write {file.name} {file.name}", disk], cwd=file.parent, check=True)
    with Arm64Machine("arm64", disk, "/lib/systemd/systemd rw") as machine:
        machine.run("systemctl is-system-running --wait")
        machine.sh(f"dpkg --install /{deb.name}")
        yield machine
    disk.unlink()
