"""The emergency shell of dracut's host-only initramfs, on a host whose root has a marker."""

import re
from contextlib import contextmanager

import pytest
from conftest import PLAIN
from machine import BASE, CACHE, HERE, SOURCE, Machine, make

ROOT = "the root horse"
OUR_PROMPT = r"Root's crooked password \(.*\): "
# dracut 059 always forces sulogin, and from 106 on this variable does.
FORCED = "rd.shell SYSTEMD_SULOGIN_FORCE=1"
ANY_PROMPT = rf"{OUR_PROMPT}|continue\): |Press Enter to go on"


class DracutMachine(Machine):
    """It is ready as soon as it is switched on, since the tests stop the boot in the initramfs."""

    def __init__(self, name, disk, initrd, arguments):
        self._image = initrd
        super().__init__(name, disk, arguments)

    def _initrd(self):
        return self._image

    def __enter__(self):
        return self


@pytest.fixture(scope="module")
def start(fresh_disk):
    (deb,) = (SOURCE / "dist").glob("crooked_*.deb")
    images, script = CACHE / "initramfs", HERE / "make_initramfs.sh"
    make(images, [script, BASE.with_suffix(".stamp"), deb], script, BASE, deb, images)

    @contextmanager
    def started(image, arguments):
        with fresh_disk() as disk:
            initrd = images / f"{image}.img"
            with DracutMachine(f"dracut-{image}", disk, initrd, f"{PLAIN} {FORCED} {arguments}") as guest:
                yield guest

    return started


def test_without_our_module_enter_opens_a_root_shell(start):
    with start("undefended", "rd.break=cmdline") as guest:
        assert "Press Enter for" in guest.console.expect(ANY_PROMPT)
        # sulogin throws away what is typed between its prompt and its read, so one Enter may not be enough.
        guest.console.press_enter_until("# ")
        assert guest.console.shell("while read -r k v _; do [ $k = Uid: ] && echo uid=$v; done </proc/self/status") == "uid=0"


@pytest.mark.parametrize("way_in", ["rd.break=cmdline", "rd.systemd.unit=emergency.target"])
def test_with_our_module_only_roots_password_opens_it_and_the_boot_goes_on(start, way_in):
    """The guest's disk has no store and no marker, so this is also an image that is left after leaving crooked."""
    with start("defended", way_in) as guest:
        line = guest.console
        assert re.search(OUR_PROMPT, line.expect(ANY_PROMPT))
        for wrong in ("", "a wrong horse", "\x03\x1c\x1aid"):
            line.send(wrong + "\n")
            seen = line.expect(f"{OUR_PROMPT}|# ")
            assert "Login incorrect" in seen
            assert "# " not in seen
        line.send(ROOT + "\n")
        assert line.expect(f"{OUR_PROMPT}|# ").endswith("# ")
        assert "initrd-release" in line.shell("ls /etc")
        # The record was in the field, so the image has nothing of the store but an R.
        assert re.fullmatch(
            r"/etc/crooked/randomness /etc/crooked/randomness/\w{16}", line.shell("echo /etc/crooked/* /etc/crooked/*/*")
        )
        if way_in.startswith("rd.break"):  # the emergency target starts no journal
            journal = line.shell("journalctl --sync; journalctl --no-pager -o cat -t crooked-sulogin")
            assert "shell opened for root" in journal
            assert "without isolation" not in journal
        line.send("exit\n")
        guest.wait_until_booted()
        assert not guest.field("root").startswith("*crooked*")


def test_an_image_that_is_built_after_a_forced_removal_opens_no_shell(start):
    with start("removed", "rd.break=cmdline") as guest:
        assert "cannot check root's crooked password" in guest.console.expect(ANY_PROMPT)
        guest.console.send("\n")
        guest.wait_until_booted()  # a shell would hold the boot up
