"""What docs/install-debian.md tells an administrator to do."""

import re
import shutil

import pytest
from harness.build import SOURCE
from harness.pam import Pam

pytestmark = pytest.mark.plain_build


def commands_under(heading):
    section = (SOURCE / "docs/install-debian.md").read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return "\n".join(re.findall(r"^    (.*)", section, re.M))


def test_an_install_from_source_serves_logins_and_screen_lockers(bare_host):
    host = bare_host
    shutil.copytree(SOURCE, host.path("/tmp/source"), ignore=shutil.ignore_patterns(".*", "build", "build-*", "dist"))
    # ./run demo installs neither of these.
    host.sh("rm -r /usr/bin/make /usr/include/valgrind")
    host.sh("cd /tmp/source\n" + commands_under("From source"))
    host.run("/usr/local/sbin/crooked-passwd", "--stdin", "alice", stdin="right horse").ok()
    assert host.field("alice").startswith("*crooked*") and host.works("bob", "old bob")
    for caller in ({}, {"uid": host.uid("alice")}):
        assert host.pam("alice", "auth auth", ["wrong", "right horse"], **caller).results == [Pam.AUTH_ERR, Pam.SUCCESS]


def test_without_a_dictionary_a_good_password_is_not_called_bad(host):
    host.sh("rm -r /var/cache/cracklib")
    host.add_user("carol", "old carol")
    result = host.run("crooked-passwd", "--batch", stdin="alice:gW7#rq9-Lz2v\nbob:short\ncarol:v2zL-9qr#7Wg\n")
    assert result.status == 0 and result.err.count("not checked against a dictionary") == 1
    assert re.findall(r"line (\d): BAD PASSWORD", result.err) == ["2"] and host.works("carol", "v2zL-9qr#7Wg")
