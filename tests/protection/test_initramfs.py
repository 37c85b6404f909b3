"""What the real dracut puts into an image, and what the tool says of it. tests/boot boots such images."""

import json

import pytest
from harness import packages
from harness.generations import has_bare_marker, has_whole_field

pytestmark = [pytest.mark.plain_build, pytest.mark.host_has("dracut")]

IMAGE = "/boot/initrd.img-1.0"
MODULE = "/usr/lib/dracut/modules.d/99crooked"
OUR_SETTINGS = "/usr/lib/dracut/dracut.conf.d/zzzz-crooked.conf"
# The list of modules keeps the builds short, and shows that ours is added to a list that lacks it.
SETTINGS = """hostonly=yes hostonly_cmdline=no hostonly_default_device=no no_kernel=yes compress=cat do_strip=no
dracutmodules="systemd systemd-initrd dracut-systemd base"
"""


def findings(host):
    report = json.loads(host.run("crooked-passwd", "--check", "--json").out)
    return {finding["kind"]: finding for finding in report["findings"] if finding["kind"].startswith("initramfs-")}


def in_image(host, name):
    return host.run("lsinitrd", "--file", name, IMAGE).ok()


def store_in_image(host):
    lines = host.run("lsinitrd", IMAGE).ok().splitlines()
    return sorted(line.rpartition(" etc/crooked/")[2] for line in lines if line.startswith("-") and " etc/crooked/" in line)


def opens_in_image(host, password):
    """Whether the image's own files are enough to check this password of root's."""
    host.sh(f"rm -rf /tmp/unpacked; mkdir /tmp/unpacked; cd /tmp/unpacked; lsinitrd --unpack {IMAGE}")
    return host.run("crooked-passwd", "--root", "/tmp/unpacked", "--verify", "--stdin", "root", stdin=password).status == 0


def set_dracut_up(host):
    host.path("/etc/dracut.conf.d/test.conf").write_text(SETTINGS)
    host.sh("mkdir -p /boot /lib/modules/1.0; touch /lib/modules/1.0/modules.dep")
    host.sh("for d in /sys /run; do mountpoint -q $d || mount -t tmpfs none $d; done")


def test_an_image_through_the_life_of_a_protected_host(host):
    set_dracut_up(host)
    host.sh(f"echo 'root:old root' | chpasswd -c SHA512; dracut --quiet {IMAGE} 1.0")
    assert host.field("root") in in_image(host, "etc/shadow")
    assert findings(host) == {}
    assert store_in_image(host) == []

    # The image from before keeps the old hash, and --protect says how to replace it.
    said = host.run("crooked-passwd", "--protect")
    ((kind, finding),) = findings(host).items()
    assert (kind, finding["subject"], finding["severity"]) == ("initramfs-hash", IMAGE, "warning")
    assert said.status == 0
    assert finding["remedy"] in said.err

    # Release 0.2.0 had no module. Installing the package over its image builds that image again.
    host.sh(f"rm -r {MODULE} {OUR_SETTINGS}; {finding['remedy']}")
    assert {kind: finding["severity"] for kind, finding in findings(host).items()} == {
        "initramfs-open": "error",
        "initramfs-unguarded": "error",
    }
    host.install_deb().ok()
    assert findings(host) == {}
    assert [line.split(":")[1] for line in in_image(host, "etc/shadow").splitlines() if line.startswith("root:")] == [
        host.field("root")
    ]
    assert "crooked-sulogin initramfs" in in_image(host, "usr/sbin/sulogin") + in_image(host, "usr/bin/sulogin")
    listing = host.run("lsinitrd", IMAGE).ok()
    assert all(name in listing for name in ("crooked-cell", "libcrooked.so", "libcrypto.so", "libnettle.so", "libcrypt.so"))
    assert store_in_image(host) == ["randomness/" + host.field("root").split("$")[2]]
    assert host.sh(f"stat -c %a {IMAGE}") == "600\n"
    assert opens_in_image(host, "old root")

    # An image that cannot be read is named, and is not taken for a safe one.
    host.sh(f"mv {IMAGE} /tmp/image; head -c 100 /tmp/image >{IMAGE}")
    assert {kind: finding["severity"] for kind, finding in findings(host).items()} == {"initramfs-unread": "note"}
    host.sh(f"mv /tmp/image {IMAGE}")

    # As with a Unix hash, the image does not follow a change of password. Nor does it follow leaving.
    for change in ("echo 'root:a new root 7' | chpasswd", "echo 'a unix root' | crooked-passwd --remove --stdin root"):
        host.sh(change)
        assert {kind: finding["severity"] for kind, finding in findings(host).items()} == {"initramfs-stale": "note"}


def test_an_image_of_0_3_0_stays_current_through_the_move_and_a_restored_bare_marker_gets_an_image_too(bare_host):
    host = bare_host
    set_dracut_up(host)
    host.run("dpkg", "-i", host.copy_in(packages.released("deb", "0.3.0"))).ok()
    host.enroll("root", "new root", "--retire-unix")
    host.sh(f"cp -a /etc/shadow /tmp; dracut --quiet {IMAGE} 1.0")
    files = store_in_image(host)
    assert "building" not in host.install_deb().ok()
    assert has_whole_field(host, "root")
    assert findings(host) == {}

    host.sh(f"cp -a /tmp/shadow /etc; test ! -e /etc/crooked/users/root; dracut --quiet --force {IMAGE} 1.0")
    assert has_bare_marker(host, "root")
    assert store_in_image(host) == files
    assert "users/root" in files
    assert findings(host) == {}
    assert opens_in_image(host, "new root")


def test_neither_a_login_nor_passwd_retires_roots_hash_while_dracut_omits_our_module(host):
    setting = host.path("/etc/dracut.conf.d/slim.conf")
    setting.write_text('omit_dracutmodules+=" crooked "\n')
    host.sh("echo 'root:old root' | chpasswd -c SHA512")
    assert "/etc/dracut.conf.d/slim.conf" in host.sh("crooked-passwd --protect")
    assert host.works("root", "old root")
    assert host.field("root").startswith("$")
    host.run("chpasswd", stdin="root:a new root 7\n")
    assert host.field("root").startswith("$")

    setting.unlink()
    host.run("chpasswd", stdin="root:a new root 8\n").ok()
    assert host.works("root", "a new root 8")
    host.sh("crooked-passwd --protect")
    assert host.field("root").startswith("*crooked*")
