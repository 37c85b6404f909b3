"""protecting.md and recovery.md, run from their own text."""

import json
import re

import pytest
from harness.logins import ssh, start_sshd, su
from harness.remedies import commands_in, paste
from harness.stores import contents
from harness.subverted import ORIGINALS
from harness.unix import unix_hash

pytestmark = pytest.mark.plain_build

PROTECTING = commands_in("protecting.md")
RECOVERY = commands_in("recovery.md")


def follow(host, commands):
    return paste(commands, "new horse", host.enter)


def has_marker(host, user):
    return host.field(user).startswith("*crooked*")


def test_the_round_trip_keeps_every_password_and_leaves_pam_as_it_was(bare_host):
    host = bare_host
    host.run("usermod", "-p", unix_hash("old root"), "root").ok()
    host.add_user("idle", "old idle")
    host.add_user("gone", "old gone")
    before = contents(host.path("/etc/pam.d"))
    host.install_deb().ok()

    assert "Protected: " in follow(host, PROTECTING["The way in"])
    assert all(has_marker(host, user) for user in ("root", "alice", "bob", "idle"))
    assert all(su(host, user, f"old {user}") for user in ("root", "alice", "gone"))
    assert not su(host, "bob", "wrong")
    host.run("chpasswd", stdin="bob:new bob horse\n").ok()
    host.add_user("later", "old later")
    assert su(host, "later", "old later")
    assert has_marker(host, "later")

    assert "alice, bob, gone, later, root" in follow(host, PROTECTING["The way out"])
    assert host.field("idle") == unix_hash("old idle")
    assert "last way to root" in host.run("sh", "-c", PROTECTING["Those who never log in"]).err
    assert host.run("dpkg", "--purge", "crooked").status != 0
    passwords = {user: f"old {user}" for user in ("root", "alice", "later", "idle")} | {"bob": "new bob horse"}
    assert all(su(host, user, password) and not has_marker(host, user) for user, password in passwords.items())
    follow(host, PROTECTING["Those who never log in"])

    follow(host, PROTECTING["Removing the package"])
    assert all(su(host, user, password) for user, password in passwords.items())
    assert not su(host, "bob", "old bob")
    assert host.field("gone") == "!"
    assert contents(host.path("/etc/pam.d")) == before
    assert not host.path("/var/lib/crooked").exists()
    assert not host.path("/etc/crooked").exists()
    assert not list(host.path("/etc").glob("systemd/system/*/*crooked*"))


@pytest.fixture
def protected(host):
    host.run("usermod", "-p", unix_hash("old root"), "root").ok()
    host.sh("crooked-passwd --protect; mount --rbind / /mnt")
    return host


def test_the_check_passes_after_a_library_update(protected):
    host = protected
    check = ("crooked-passwd", "--check", "--fail-on", "warning")
    host.sh("sed -i 's/^libcrypto=/&0/' /etc/crooked/randomness/*.origin")
    assert "newer-library" in host.run(*check).out
    triggers = host.sh("dpkg-query --control-show crooked triggers")
    host.run("dpkg-trigger", "--no-await", re.search(r"interest\S* (\S*libcrypto\S*)", triggers)[1]).ok()
    host.sh("dpkg --triggers-only --pending")
    assert "note: old-randomness" in host.run(*check).ok()


def feign_systemd(host, command="/sbin/sulogin"):
    """Makes the host look as if systemd were running, with the stock prompt at its rescue console."""
    host.sh("mkdir -p /run/systemd/system /usr/lib/systemd/system; rm -f /usr/bin/systemctl")
    for mode in ("rescue", "emergency"):
        host.path(f"/usr/lib/systemd/system/{mode}.service").write_text(f"[Service]\nExecStart=-{command}\n")
    host.sh("echo systemd >/tmp/comm; mount --bind /tmp/comm /proc/1/comm")
    feign_systemctl(host)


def feign_systemctl(host, script='echo "$@" >> /run/calls'):
    host.path("/usr/bin/systemctl").write_text(f"#!/bin/sh\n{script}\n")
    host.sh("chmod 755 /usr/bin/systemctl")


def test_systemd_is_reloaded_when_the_drop_ins_change_and_only_then(host):
    feign_systemd(host)
    host.sh("crooked-passwd --protect")
    assert host.path("/run/calls").read_text() == "start --no-block crooked-check.timer\n"
    host.sh("rm /run/calls; crooked-passwd --protect")
    assert not host.path("/run/calls").exists()
    host.enroll("root", "root horse")
    host.enroll("root", "another horse")
    assert host.path("/run/calls").read_text() == "daemon-reload\n"
    host.sh("crooked-passwd --remove --lock root")
    assert host.path("/run/calls").read_text() == "daemon-reload\n" * 2


@pytest.mark.parametrize("mishap", ["exit 1", "kill -KILL $PPID"], ids=["the reload fails", "the tool is killed"])
def test_root_gets_no_marker_until_systemd_has_read_the_drop_ins(host, mishap):
    feign_systemd(host)
    host.sh("crooked-passwd --protect")
    host.run("usermod", "-p", unix_hash("old root"), "root").ok()
    feign_systemctl(host, mishap)
    assert host.run("crooked-passwd", "--import", "--retire-unix", "root").status != 0
    assert len(list(host.path("/etc/systemd/system").glob("*.service.d/*crooked*"))) == 2
    assert host.works("root", "old root")
    assert not has_marker(host, "root")

    feign_systemctl(host, 'echo "$@" "$(grep -c "^root:.crooked" /etc/shadow)" > /run/calls')
    host.sh("crooked-passwd --import --retire-unix root")
    assert host.path("/run/calls").read_text() == "daemon-reload 0\n"
    assert has_marker(host, "root")


def test_systemd_is_reloaded_before_root_gets_a_marker_although_the_drop_ins_are_there(host):
    feign_systemd(host, "/lib/systemd/systemd-sulogin-shell")
    host.sh("crooked-passwd --protect")
    feign_systemctl(host, 'echo "$@" "$(grep -c "^root:.crooked" /etc/shadow)" > /run/calls')
    host.enroll("root", "root horse")
    assert host.path("/run/calls").read_text() == "daemon-reload 0\n"


def test_root_gets_a_marker_under_another_init_although_run_says_that_systemd_is_running(host):
    feign_systemd(host)
    host.sh("echo sh >/tmp/comm")
    feign_systemctl(host, "exit 1")
    host.enroll("root", "root horse")
    assert has_marker(host, "root")


def test_a_rescue_command_that_is_added_after_protect_is_reported_and_the_remedy_brings_it_into_force(host):
    feign_systemd(host, "/lib/systemd/systemd-sulogin-shell")
    host.sh("crooked-passwd --protect")
    host.path("/etc/systemd/system/rescue.service.d/override.conf").write_text("[Service]\nExecStart=\nExecStart=sulogin\n")
    findings = json.loads(host.run("crooked-passwd", "--check", "--json").out)["findings"]
    (finding,) = (finding for finding in findings if finding["kind"] == "no-rescue-prompt")
    host.sh(finding["remedy"])
    assert not list(host.path("/etc/systemd/system").glob("*.service.d/*crooked*"))


def test_a_failed_reload_does_not_keep_root_from_getting_a_unix_hash_back(host):
    feign_systemd(host)
    host.enroll("root", "root horse")
    feign_systemctl(host, "exit 1")
    result = host.run("crooked-passwd", "--remove", "--stdin", "root", stdin="a unix horse")
    assert result.status == 0
    assert "systemctl daemon-reload" in result.err
    assert host.field("root").startswith("$")


def test_root_gets_no_marker_while_the_prompt_is_missing(host):
    feign_systemd(host)
    host.sh("rm /usr/libexec/crooked/crooked-sulogin")
    result = host.run("crooked-passwd", "--retire-unix", "--stdin", "root", stdin="root horse")
    assert result.status == 1
    assert "crooked-sulogin is missing" in result.err
    assert not has_marker(host, "root")


def test_removing_the_package_from_a_protected_host_leaves_an_unmarked_root_the_stock_prompt(host):
    feign_systemd(host, "/lib/systemd/systemd-sulogin-shell")
    host.sh("usermod -p '*' root; crooked-passwd --protect")
    units = host.path("/etc/systemd/system")
    assert len(list(units.glob("*.service.d/*crooked*"))) == 2
    host.sh("/usr/libexec/crooked/release-console")
    assert list(units.glob("*.service.d/*crooked*")) == []


def test_systemd_reads_our_command_last(host):
    host.sh("mkdir -p /etc/systemd/system/rescue.service.d")
    host.path("/usr/lib/systemd/system/rescue.service").write_text(
        "[Service]\nExecStart=-/lib/systemd/systemd-sulogin-shell rescue\n"
    )
    host.path("/etc/systemd/system/rescue.service.d/zz-override.conf").write_text(
        "[Service]\nExecStart=\nExecStart=/bin/forced\n"
    )
    host.enroll("root", "the root horse", "--retire-unix").ok()
    said = host.run("env", "SYSTEMD_LOG_LEVEL=debug", "systemd-analyze", "verify", "--man=no", "rescue.service")
    commands = [line.strip() for line in said.out.splitlines() if "Command Line:" in line]
    assert commands == ["Command Line: /usr/libexec/crooked/crooked-sulogin rescue"], said


def back_up(host):
    host.sh("mkdir -m 700 /root/backup; cp -a /etc /root/backup/")


def works_unprivileged(host, user, password):
    """A screen locker's login needs the store's group and modes to be right too."""
    return host.pam(user, "auth", [password], uid=host.uid(user)).result == 0


@pytest.mark.parametrize("since", ["echo 'alice:a later horse' | chpasswd", "userdel alice; useradd -u 4242 alice"])
def test_one_password_is_restored_from_an_earlier_shadow(protected, since):
    host = protected
    back_up(host)
    host.sh(f"crooked-passwd --rotate; {since}")
    assert not host.works("alice", "right horse")
    follow(host, RECOVERY["One user's password"])
    assert host.works("alice", "right horse")
    assert not host.works("alice", "a later horse")


def test_restoring_a_user_who_is_not_in_the_backup_leaves_no_empty_password(protected):
    host = protected
    back_up(host)
    host.sh("sed -i /^alice:/d /root/backup/etc/shadow")
    assert host.run("sh", "-c", RECOVERY["One user's password"]).status != 0
    assert host.works("alice", "right horse")


def test_an_earlier_shadow_takes_the_passwords_back(protected):
    host = protected
    back_up(host)
    host.sh("crooked-passwd --rotate")
    for user in ("root", "alice"):
        host.enroll(user, "intruder horse")
    follow(host, RECOVERY["The whole of shadow"])
    assert not host.works("root", "intruder horse")
    assert not host.works("alice", "intruder horse")
    assert host.works("root", "old root")
    assert works_unprivileged(host, "alice", "right horse")


def test_after_a_break_in_a_kept_hashs_password_comes_back_with_the_store(host):
    host.sh("crooked-passwd --import --keep-unix bob")
    back_up(host)
    host.enroll("bob", "intruder horse", "--keep-unix")
    follow(host, RECOVERY["The whole of shadow"])
    assert host.works("bob", "intruder horse")
    host.sh("mv /etc/crooked /root/aside")
    follow(host, RECOVERY["The store"])
    assert host.works("bob", "old bob")
    assert not host.works("bob", "intruder horse")


DAMAGE = {
    "store": "rm -r /etc/crooked",
    "random values": "for file in /etc/crooked/randomness/*; do : >$file; done",
    "folder": "rm -r /etc/crooked/randomness",
}


@pytest.mark.parametrize("part", DAMAGE)
@pytest.mark.parametrize("heading", ["The store", "When the store is lost"])
def test_a_lost_store_comes_back_with_the_passwords_that_are_newer_than_the_backup(protected, heading, part):
    host = protected
    back_up(host)
    host.sh("crooked-passwd --rotate")
    host.enroll("alice", "a later horse")
    host.sh(DAMAGE[part])
    assert not host.works("root", "old root")
    assert host.run("crooked-passwd", "--protect").status != 0
    follow(host, RECOVERY[heading])
    assert host.works("root", "old root")
    assert works_unprivileged(host, "alice", "a later horse")
    assert host.sh("crooked-passwd --check --fail-on warning").startswith("Protected: ")


def test_a_backup_of_etc_is_enough_when_the_spare_is_lost_too(protected):
    host = protected
    back_up(host)
    host.sh("rm -r /etc/crooked /var/lib/crooked")
    follow(host, RECOVERY["The store"])
    assert host.works("root", "old root")
    assert works_unprivileged(host, "alice", "right horse")
    host.sh("crooked-passwd --check --fail-on warning")


def test_without_a_spare_or_a_backup_new_passwords_and_old_hashes_end_in_a_protected_host(host):
    host.sh("crooked-passwd --protect --backup /root/old-hashes; usermod --lock bob; rm -r /etc/crooked /var/lib/crooked")
    start, *rest = RECOVERY["When the spare is lost too"].splitlines()
    named = follow(host, start)
    assert "alice" in named
    assert re.search("bob.*locked", named)
    assert host.run("crooked-passwd", "--protect").status != 0
    host.sh("grep ^bob: /root/old-hashes | chpasswd -e")
    follow(host, "\n".join([*rest, "crooked-passwd --check --fail-on warning"]))
    assert host.works("alice", "new horse")
    assert has_marker(host, "bob")
    assert host.works("bob", "old bob")


def test_those_who_never_log_in_get_an_old_hash_late_or_are_locked_and_keep_their_ssh_key(host, terminal):
    host.run("usermod", "-p", unix_hash("old root"), "root").ok()
    host.sh("crooked-passwd --protect --backup /root/old-hashes; crooked-passwd --unprotect")
    follow(host, PROTECTING["The way out"])
    follow(host, PROTECTING["Those who never log in"])
    assert host.field("bob") == unix_hash("old bob")
    assert not host.works("alice", "right horse")
    start_sshd(host)
    host.sh("ssh-keygen -q -t ed25519 -N '' -f /run/user_key; install -D -m 644 /run/user_key.pub ~alice/.ssh/authorized_keys")
    assert "in as alice" in terminal(host, ssh("alice", "publickey"))[1]


# For each heading: the fault, whom it stops, and the password that works afterwards.
REPAIRS = {
    "Owners and modes": ("chmod -R a+rwX /etc/crooked; chown bob /etc/crooked", "alice", "right horse"),
    "Screen lockers": ("chown root:root /usr/sbin/crooked-chkpwd", "alice", "right horse"),
    "A missing hash library": (f"rm {ORIGINALS['libnettle'][1]}", "root", "new horse"),
    "From init=/bin/sh": ("rm -r /etc/crooked", "root", "new horse"),
    "From a rescue disk": (r"sed -i -E 's/^(root:[^:]*)[^:]:/\1:/' /etc/shadow", "root", "new horse"),
    "Without crooked at hand": ("chmod 777 /etc/crooked/randomness; rm /usr/sbin/crooked-passwd", "root", "new horse"),
}
# The tests above run the commands under these headings.
RESTORES = {"One user's password", "The whole of shadow", "The store", "When the store is lost", "When the spare is lost too"}


@pytest.mark.parametrize("heading", sorted(RECOVERY.keys() - RESTORES))
def test_each_repair_lets_the_user_in_again(protected, heading):
    host = protected
    fault, user, password = REPAIRS[heading]
    host.sh(fault)
    assert host.pam(user, "auth", ["old root" if user == "root" else "right horse"], uid=host.uid(user)).result != 0
    if "chpasswd" in RECOVERY[heading]:
        host.run("sh", "-ec", RECOVERY[heading], stdin="root:new horse\n").ok()
    else:
        follow(host, RECOVERY[heading])
    assert host.pam(user, "auth", [password], uid=host.uid(user)).result == 0


@pytest.mark.parametrize("library", ["libnettle", "libcrypto"])
def test_a_lost_or_cut_hash_library_is_named_and_nothing_else_is_lost(protected, library):
    host = protected
    soname, file = ORIGINALS[library]
    host.sh(f"cp {file} /tmp/whole")
    for fault in (f"rm {file}", f"head -c 20000 /tmp/whole > {file}", f": > {file}"):
        host.sh(fault)
        logged = len(host.syslog())
        login = host.pam("alice", "auth", ["right horse"])
        assert login.result != 0, fault
        assert soname in login.log + host.syslog()[logged:], fault
        check = host.run("crooked-passwd", "--check")
        assert check.status != 0, fault
        assert soname in check.out + check.err, fault
    follow(host, RECOVERY["A missing hash library"])
    assert host.works("root", "new horse")
    host.sh(f"cp /tmp/whole {file}; crooked-passwd --import --retire-unix root; crooked-passwd --check --fail-on warning")
    assert host.works("root", "new horse")
    assert host.works("alice", "right horse")
