"""A host's life under dnf. These tests run inside the root, and each goes on from where the one before it has ended."""

import json
import os
import re
import subprocess
from pathlib import Path

import pexpect
import pytest

NETTLE = Path("/usr/lib64/libnettle.so.8")
DNF_LIST = Path("/etc/dnf/protected.d/crooked.conf")
PASSWORDS = {"root": "root's own horse", "alice": "alice's own horse", "bob": "bob's own horse"}


def run(script, stdin=""):
    pipe = subprocess.PIPE
    return subprocess.run(
        ["sh", "-ec", script], input=stdin, stdout=pipe, stderr=subprocess.STDOUT, text=True, start_new_session=True
    )


def sh(script, stdin=""):
    result = run(script, stdin)
    assert result.returncode == 0, result.stdout
    return result.stdout


def dnf(words):
    """rpm only warns when a script fails after the install."""
    said = sh(f"dnf -y {words}")
    assert not re.search("scriptlet failed|crooked:", said), said
    return said


def as_user(user):
    return f"setpriv --reuid {user} --regid {user} --init-groups"


def converse(command, *answers):
    """Runs a command on a terminal, answers its prompts, and returns whether it has succeeded."""
    child = pexpect.spawn("sh", ["-c", command], encoding="utf-8", timeout=120)
    for answer in answers:
        child.expect("assword: ")
        child.sendline(answer)
    print(child.read())
    child.close()
    return child.exitstatus == 0


def su(user, password=None):
    return run(f"{as_user('nobody')} su {user} -c 'id -un'", f"{password or PASSWORDS[user]}\n").stdout.endswith(f"{user}\n")


def field(user):
    return sh(f"grep ^{user}: /etc/shadow").split(":")[1]


def findings():
    return json.loads(run("crooked-passwd --check --json").stdout)["findings"]


def current_r():
    return Path("/etc/crooked/current").read_text()


@pytest.fixture(scope="module", autouse=True)
def host():
    assert Path("/.recipe").exists(), "These tests change the system that they run on. Use ./run el9."
    for name, enabled in (("base", 1), ("updates", 0)):
        Path(f"/etc/yum.repos.d/{name}.repo").write_text(
            f"[{name}]\nname={name}\nbaseurl=file:///src/dist/{name}\nenabled={enabled}\n"
        )
    sh("rm /usr/lib64/libnettle.so*; ldconfig; useradd -m alice; useradd -m bob; cp -a /etc/pam.d /tmp/stock")
    sh("chpasswd", "".join(f"{user}:{password}\n" for user, password in PASSWORDS.items()))
    dnf("install system")


def test_the_root_has_red_hats_c_library_and_layout():
    assert os.confstr("CS_GNU_LIBC_VERSION") == "glibc 2.34"
    assert b"(GNU libc)" in Path("/usr/lib64/libc.so.6").read_bytes()
    assert sh("stat -c %a /etc/shadow /usr/sbin/unix_chkpwd").split() == ["0", "4755"]
    assert run("getent group shadow").returncode == 2
    assert field("alice").startswith("$6$")
    assert su("alice")
    assert not su("alice", "wrong")


def test_a_package_that_was_never_enabled_goes_again_with_its_nettle():
    dnf("install crooked")
    assert NETTLE.exists()
    dnf("remove crooked")
    assert not NETTLE.exists()
    assert su("alice")


def test_the_install_changes_no_stack_and_the_cell_and_the_module_load_no_cxx_runtime():
    dnf("install crooked")
    sh("diff -r /tmp/stock /etc/pam.d; id _crooked")
    for binary, libraries in (
        ("/usr/libexec/crooked/crooked-cell", {"libc"}),
        ("/usr/lib64/security/pam_crooked.so", {"libc", "libpam"}),
    ):
        assert set(re.findall(r"NEEDED +(lib[\w+]+)", sh(f"objdump -p {binary}"))) == libraries


def test_without_authselect_enable_prints_remedies_that_work():
    refusal = run("crooked-passwd --enable")
    assert refusal.returncode == 1
    for remedy in dict.fromkeys(finding["remedy"] for finding in findings() if finding["kind"].endswith("-unprotected")):
        assert remedy in refusal.stdout
        sh(remedy)
    assert "already run pam_crooked" in sh("crooked-passwd --enable")
    assert su("alice")


def test_a_service_in_the_vendor_folder_is_a_finding_and_one_where_libpam_does_not_look_is_not():
    line = "auth required pam_unix.so"
    sh(f"mkdir -p /usr/etc/pam.d; echo {line} >/usr/etc/pam.d/unread; echo {line} >/usr/share/pam.d/vendor")
    accepted = [
        run(f"pamtester {service} alice authenticate", PASSWORDS["alice"] + "\n").returncode == 0
        for service in ("vendor", "unread")
    ]
    assert accepted == [True, False]
    assert [finding["subject"] for finding in findings() if finding["kind"].startswith("service-")] == [
        "/usr/share/pam.d/vendor:1"
    ]
    assert run("crooked-passwd --protect").returncode == 1
    sh("rm -r /usr/etc /usr/share/pam.d/vendor")


def test_protect_enrols_everyone_and_su_lets_them_in():
    sh("crooked-passwd --protect")
    for user in PASSWORDS:
        assert field(user).startswith("*crooked*")
        assert not su(user, "wrong")
        assert su(user)
    sh("crooked-passwd --check --fail-on warning")
    assert sh("stat -c %a /etc/shadow") == "0\n"


def test_sshd_takes_only_the_right_password():
    Path("/run/sshd_config").write_text("ListenAddress 127.0.0.1\nHostKey /run/host_key\nUsePAM yes\n")
    sh("mkdir /run/sshd; ssh-keygen -q -t ed25519 -N '' -f /run/host_key; /usr/sbin/sshd -f /run/sshd_config -E /run/sshd.log")
    options = (
        "StrictHostKeyChecking=no",
        "PreferredAuthentications=password",
        "NumberOfPasswordPrompts=1",
        "ConnectionAttempts=30",
    )
    ssh = f"ssh -F none -o {' -o '.join(options)} alice@127.0.0.1 true"
    assert converse(ssh, PASSWORDS["alice"])
    assert not converse(ssh, "wrong")


def test_a_locker_checks_its_own_users_password_and_no_other():
    def unlocks(user, password):
        return run(f"{as_user('alice')} pamtester locker {user} authenticate", password + "\n").returncode == 0

    assert unlocks("alice", PASSWORDS["alice"])
    assert not unlocks("alice", "wrong")
    assert not unlocks("bob", PASSWORDS["bob"])


def test_a_user_changes_the_password_with_passwd():
    old, new = PASSWORDS["alice"], "gW7#rq9-Lz2v"
    assert converse(f"{as_user('alice')} passwd", old, new, new)
    PASSWORDS["alice"] = new
    assert field("alice").startswith("*crooked*")
    assert su("alice")
    assert not su("alice", old)


def test_an_update_of_nettle_draws_a_new_r():
    before = current_r()
    dnf("--enablerepo updates upgrade nettle")
    assert current_r() != before
    assert su("alice")


def test_an_upgrade_keeps_every_password_and_protects_the_package_if_its_predecessor_had_not():
    DNF_LIST.unlink()
    dnf("--enablerepo updates upgrade crooked")
    assert ".el9_1." in sh("rpm -q crooked")
    assert DNF_LIST.exists()
    assert all(map(su, PASSWORDS))


@pytest.mark.parametrize("package", ["crooked", "nettle"])
def test_dnf_refuses_a_removal_before_it_erases_anything(package):
    refusal = run(f"dnf -y remove {package}")
    assert refusal.returncode == 1
    assert "protected packages: crooked" in refusal.stdout
    assert run("crooked-passwd --disable").returncode == 1
    assert DNF_LIST.exists()
    assert NETTLE.exists()
    assert su("root")


def test_without_that_protection_dnf_would_erase_nettle_in_spite_of_the_rpms_refusal():
    assert "The package was not removed" in run("dnf -y --setopt protected_packages= remove crooked").stdout
    assert run("rpm -q crooked").returncode == 0
    assert not NETTLE.exists()
    dnf("install nettle; dnf -y mark remove nettle")


def test_each_way_of_leaving_gives_the_hosts_own_kind_of_hash():
    sh("crooked-passwd --remove --stdin root", PASSWORDS["root"])
    sh("crooked-passwd --unprotect")
    assert su("alice")
    PASSWORDS["bob"] = "v2zL-9qr#7Wg"
    sh("chpasswd", f"bob:{PASSWORDS['bob']}\n")
    assert all(field(user).startswith("$6$") and su(user) for user in PASSWORDS)


def test_disable_lets_dnf_remove_the_package_and_the_host_is_as_it_was():
    assert run("dnf -y remove crooked").returncode == 1
    sh("crooked-passwd --unprotect; crooked-passwd --disable")
    dnf("remove crooked")
    assert sh("diff -rw /tmp/stock /etc/pam.d; find /usr /etc/dnf -name '*crooked*'") == ""
    assert not NETTLE.exists()
    sh("chpasswd", "bob:Lz2v-gW7#rq9\n")
    assert su("root")
    assert su("alice")
    assert su("bob", "Lz2v-gW7#rq9")
