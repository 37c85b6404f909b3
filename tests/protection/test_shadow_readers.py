"""Finding the programs that read shadow, in a system tree. test_real_shadow_readers.py asks the real servers."""

import json
import os

import pytest
from harness.stores import contents

CRYPT = "getspnam\0libcrypt.so.1\0"
SSHD = {"usr/sbin/sshd": ""}
DROPBEAR = {"usr/sbin/dropbear": CRYPT}
DROPBEAR_UNIT = "[Service]\nEnvironmentFile=-/etc/sysconfig/dropbear\nExecStart=/usr/sbin/dropbear -E -F $OPTIONS\n"

# The last file of each host is the one that must be named. A path as the text makes a link, and "s:" a set-uid file.
READERS = [
    SSHD | {"etc/ssh/sshd_config": "#UsePAM yes\n"},
    SSHD | {"etc/ssh/sshd_config": "Include d/*.conf\nUsePAM yes\n", "etc/ssh/d/a.conf": "Include sshd_config\nUSEPAM = no\n"},
    SSHD | {"etc/ssh/sshd_config": "PasswordAuthentication no\nMatch Group sftp\nPasswordAuthentication yes\n"},
    SSHD | {"etc/sysconfig/sshd": "OPTIONS='-f /etc/other'\n", "etc/other": "UsePAM no\n"},
    DROPBEAR | {"etc/sysconfig/dropbear": "OPTIONS=-w\n#OPTIONS=-s\n", "usr/lib/systemd/system/dropbear.service": DROPBEAR_UNIT},
    DROPBEAR | {"etc/init.d/dropbear": "#!/bin/sh\n"},
    {"usr/sbin/lshd": CRYPT, "etc/init.d/lsh-server": "#!/bin/sh\n"},
    {"usr/sbin/ftpd": "passwd authentication", "etc/inetd.conf": "ftp stream tcp nowait root /usr/sbin/ftpd ftpd\n"},
    {"sbin/fgetty": "/bin/login", "etc/inittab": "1:2345:respawn:/sbin/fgetty tty1\n"},
    {
        "usr/sbin/dovecot": "",
        "etc/dovecot/dovecot.conf": "!include conf.d/*.conf\n",
        "etc/dovecot/conf.d/10-auth.conf": "!include auth-system.conf.ext\n",
        "etc/dovecot/conf.d/auth-system.conf.ext": "passdb {\n  driver = shadow\n}\n",
    },
    {"usr/sbin/exim4": "", "etc/exim4/exim4.conf": "server_condition = ${lookup{$auth2}lsearch{/etc/shadow}}\n"},
    {"usr/sbin/saslauthd": "", "etc/sysconfig/saslauthd": "MECH=shadow\n"},
    {"usr/sbin/authdaemond": "", "etc/authlib/authdaemonrc": 'authmodulelist="authuserdb authshadow"\n'},
    {"usr/sbin/radiusd": "", "etc/raddb/sites-enabled/default": "authorize {\n\tunix\n}\n"},
    {"usr/sbin/proftpd": "", "etc/proftpd.conf": "AuthOrder mod_auth_unix.c mod_auth_pam.c\n"},
    {"usr/sbin/pure-ftpd": "", "etc/pure-ftpd/pure-ftpd.conf": "UnixAuthentication yes\n"},
    {"usr/local/bin/slock": "s:" + CRYPT},
    {"bin/busybox": "getspnam_r", "bin/login": "/bin/busybox"},
    {"lib/recovery-mode/options/root": "#!/bin/sh\n/sbin/sulogin\n"},
]
HARMLESS = (
    SSHD
    | DROPBEAR
    | {
        "etc/ssh/sshd_config": "UsePAM no\nAuthenticationMethods publickey\n",
        "etc/sysconfig/dropbear": 'OPTIONS="-wgs"\n',
        "usr/lib/systemd/system/dropbear.service": DROPBEAR_UNIT,
        "etc/default/saslauthd": 'MECHANISMS="shadow"\n',  # left by a package that was removed
        "usr/sbin/radiusd": "",
        "etc/raddb/sites-enabled/default": "authorize {\n#\tunix\n}\naccounting {\n\tunix\n}\n",
        "usr/sbin/proftpd": "",
        "etc/proftpd.conf": "AuthPAM off\nAuthOrder mod_auth_file.c\n",
        "usr/bin/doas": f"s:{CRYPT}libpam.so.0\0",
        "usr/bin/newgrp": "s:" + CRYPT,
        "usr/bin/john": CRYPT,
        "bin/busybox": "getspnam_r",
    }
)


def put(tree, files):
    paths = [tree.top / name for name in files]
    for path, text in zip(paths, files.values()):
        path.parent.mkdir(parents=True, exist_ok=True)
        if text == "/bin/busybox":
            path.symlink_to(text)
        else:
            path.write_text(text.removeprefix("s:"))
            path.chmod(0o4644 if text.startswith("s:") else 0o644)
    return paths


def named(report):
    return [(finding["subject"], finding["severity"]) for finding in report["findings"] if finding["kind"] == "shadow-reader"]


@pytest.fixture
def image(ready_tree):
    return ready_tree


def test_protect_stops_for_each_reader_and_changes_nothing(image):
    for files in READERS:
        paths = put(image, files)
        before = contents(image.top)
        result = image.tool("--protect", "--json")
        assert result.status == 1, files
        assert (str(paths[-1]), "error") in named(json.loads(result.out)), files
        assert contents(image.top) == before
        for path in paths:
            path.unlink()


def test_check_names_a_reader_only_once_an_account_depends_on_crooked_and_until_it_is_ignored(image):
    (_, setting) = put(image, READERS[0])
    assert named(image.json("--check")) == []
    image.set("alice", "right horse")
    assert named(image.json("--check")) == [(str(setting), "error")]
    # No command can decide this for the administrator, so the finding has advice, which the next lines follow.
    (finding,) = (finding for finding in image.json("--check")["findings"] if finding["kind"] == "shadow-reader")
    assert not finding["remedy"]
    assert '"sshd" to' in finding["advice"]
    assert "crooked.ignore" in finding["advice"]
    put(image, {"etc/crooked.ignore": "# sshd\nxtrlock\n"})
    assert named(image.json("--check")) == [(str(setting), "error")]
    put(image, {"etc/crooked.ignore": "sshd  # only LDAP users log in\n"})
    assert named(image.json("--check")) == []


def test_programs_that_check_no_password_in_shadow_are_no_obstacle(image):
    put(image, HARMLESS)
    image.tool("--protect").ok()
    assert named(image.json("--check")) == []


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file to any group")
@pytest.mark.parametrize(
    "file, line, stops",
    [("group", "other:x:4321:", False), ("group", "mail:x:4242:", True), ("passwd", "mail:*:4242:4242::/:/bin/false", True)],
    ids=["unused", "a group", "a primary group"],
)
def test_the_gid_of_shadow_stops_the_protection_only_if_somebody_can_have_it(image, file, line, stops):
    os.chown(image.etc / "shadow", 0, 4242)
    (image.etc / "shadow").chmod(0o640)
    with open(image.etc / file, "a") as accounts:
        accounts.write(line + "\n")
    assert bool(named(image.json("--protect", "--dry-run"))) == stops
