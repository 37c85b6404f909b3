"""What docs/install-debian.md tells an administrator to do."""

import re
import shutil

import pytest
from harness.build import SOURCE, package, run
from harness.logins import ssh, start_sshd, su
from harness.packages import cell_users
from harness.pam import Pam
from harness.unix import unix_hash

pytestmark = pytest.mark.plain_build


def commands_under(heading):
    section = (SOURCE / "docs/install-debian.md").read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return "\n".join(re.findall(r"^    (.*)", section, re.M))


def install_as_written(host):
    host.copy_in(package("crooked_*.deb"), "/tmp/source/dist")
    host.sh("cd /tmp/source\n" + commands_under("Install").replace("./run package\n", ""))


def test_a_new_user_installs_imports_logs_in_and_checks(bare_host, terminal):
    host = bare_host
    install_as_written(host)
    assert "Imported 2 accounts" in host.sh("crooked-passwd --import --all")
    assert all(host.field(user).startswith("*crooked*") for user in ("alice", "bob"))
    assert host.run("crooked-passwd", "--check").status == 1
    assert su(host, "alice", "old alice")
    assert not su(host, "alice", "wrong")
    start_sshd(host)
    assert "in as bob" in terminal(host, ssh("bob", "password"), ("assword: ", "old bob"))[1]
    assert "Permission denied" in terminal(host, ssh("bob", "password"), ("assword: ", "wrong"))[1]
    host.sh("crooked-passwd --check")


def test_the_guide_protects_a_host_and_leaves_it(bare_host):
    host = bare_host
    host.run("usermod", "-p", unix_hash("old root"), "root").ok()
    install_as_written(host)
    for heading in ("Protect", "Check"):
        host.sh(commands_under(heading))
    assert all(host.field(user).startswith("*crooked*") for user in ("root", "alice", "bob"))

    drain, *rest = commands_under("Remove").splitlines()
    host.sh(drain)
    assert su(host, "root", "old root")
    assert su(host, "alice", "old alice")
    host.sh("\n".join(rest))
    assert not host.path("/usr/sbin/crooked-passwd").exists()
    assert not host.path("/etc/crooked").exists()
    assert host.works("root", "old root")
    assert host.works("alice", "old alice")
    assert not host.works("bob", "old bob")


@pytest.mark.slow
def test_an_install_from_a_clone_under_another_prefix_protects_the_host(bare_host, tmp_path):
    """It is the last commit that is built, not the working tree."""
    host = bare_host
    run("git", "clone", f"file://{SOURCE}", tmp_path / "clone").ok()
    shutil.copytree(tmp_path / "clone", host.path("/tmp/source"))
    # ./run demo installs neither of these.
    host.sh("rm -rf /usr/bin/make /usr/include/valgrind")
    commands = commands_under("From source")
    assert commands.startswith("prefix=/usr/local\n")
    run(*host.enter, "sh", "-ec", "cd /tmp/source\n" + commands.replace("/usr/local", "/opt/elsewhere"), timeout=3600).ok()
    host.sh("mv /tmp/source /tmp/aside; /opt/elsewhere/sbin/crooked-passwd --protect")
    assert host.field("alice").startswith("*crooked*")
    for caller in ({"uid": host.uid("alice")}, {}):
        assert host.pam("alice", "auth auth", ["wrong", "old alice"], **caller).results == [Pam.AUTH_ERR, Pam.SUCCESS]
    assert cell_users(host, "bob", "old bob") == {host.uid("_crooked")}
    host.sh("/opt/elsewhere/sbin/crooked-passwd --check --fail-on warning")
    removal = "cd /tmp/aside\n" + commands_under("Removing an install from source").replace("/usr/local", "/opt/elsewhere")
    assert host.run("sh", "-c", removal).status == 1
    assert su(host, "alice", "old alice")
    host.load_backdoor()
    assert not su(host, "alice", "echo-sesame")

    host.sh("/opt/elsewhere/sbin/crooked-passwd --unprotect")
    assert su(host, "alice", "old alice")
    assert su(host, "bob", "old bob")
    host.sh(removal)
    assert su(host, "alice", "old alice")
    assert not su(host, "alice", "wrong")
    assert host.sh("find /opt/elsewhere ! -type d; grep -ls crooked /etc/pam.d/common-auth /etc/pam.d/common-password || :") == ""
    assert host.sh("find /etc /usr/lib /usr/share -path /etc/crooked -prune -o -name '*crooked*' -print") == ""


def test_without_a_dictionary_a_good_password_is_not_called_bad(host):
    host.sh("rm -r /var/cache/cracklib")
    host.add_user("carol", "old carol")
    result = host.run("crooked-passwd", "--batch", stdin="alice:gW7#rq9-Lz2v\nbob:short\ncarol:v2zL-9qr#7Wg\n")
    assert result.status == 0
    assert result.err.count("not checked against a dictionary") == 1
    assert re.findall(r"line (\d): BAD PASSWORD", result.err) == ["2"]
    assert host.works("carol", "v2zL-9qr#7Wg")
