"""An enrolled account under shadow's own tools."""

import json
import re

import pytest
from harness.build import SANITIZED
from harness.pam import Pam
from harness.records import FIELD
from harness.unix import unix_hash


@pytest.fixture(params=["--retire-unix", "--keep-unix"])
def carol(request, host):
    host.add_user("carol", "old carol")
    host.enroll("carol", "first", request.param)
    return host


def state(host, user):
    return json.loads(host.run("crooked-passwd", "-S", "--json", user).ok())["state"]


def test_locking_and_unlocking(carol):
    pairs = [
        ("passwd -l", "passwd -u"),
        ("usermod -L", "usermod -U"),
        ("crooked-passwd -l", "passwd -u"),
        ("usermod -L", "crooked-passwd -u"),
    ]
    for lock, unlock in pairs:
        carol.sh(f"{lock} carol")
        assert carol.pam("carol", "auth", ["first"]).result == Pam.AUTH_ERR
        carol.sh(f"{unlock} carol")
        assert carol.works("carol", "first")


def state_after_losing_the_field(host):
    """Only the record of a kept hash is a file, which then stays behind."""
    return "stale" if host.path("/etc/crooked/users/carol").exists() else "not-enrolled"


def test_passwd_d_takes_the_password_away(carol):
    carol.sh("passwd -d carol")
    login = carol.pam("carol", "auth")
    assert (login.result, login.prompts, state(carol, "carol")) == (Pam.SUCCESS, [], state_after_losing_the_field(carol))


def test_usermod_p_replaces_the_password(carol):
    carol.run("usermod", "-p", unix_hash("by usermod"), "carol").ok()
    assert carol.works("carol", "by usermod")
    assert not carol.works("carol", "first")
    assert state(carol, "carol") == state_after_losing_the_field(carol)


def test_a_new_account_does_not_inherit_a_deleted_ones_password(carol):
    # Without the hook, the record stays as it does after vipw.
    carol.sh("rm /etc/shadow-maint/userdel-post.d/crooked; userdel carol; useradd carol")
    assert not carol.works("carol", "first")
    assert state(carol, "carol") == state_after_losing_the_field(carol)
    carol.enroll("carol", "second")
    assert carol.works("carol", "second")
    assert not carol.works("carol", "first")


def store_files(host):
    return sorted(host.sh("cd /etc/crooked; find . -type f ! -path './randomness/*' ! -name current").split())


@pytest.mark.parametrize("command", ["userdel carol", "deluser carol", "usermod -l caroline carol; userdel caroline"])
def test_deleting_an_account_takes_its_record_and_history_and_no_other(carol, command):
    carol.sh("sed -i 's/pam_crooked.so/& remember=3/' /etc/pam.d/common-password")
    assert carol.pam("carol", "change", ["new zebra 7"] * 2).result == Pam.SUCCESS
    assert any("history" in file for file in store_files(carol))
    carol.enroll("bob", "own", "--keep-unix")
    carol.sh("passwd -d bob")  # his stale record is not this hook's business
    result = carol.run("sh", "-ec", command)
    assert result.status == 0
    assert "crooked" not in result.err
    assert store_files(carol) == [f"./kept/{carol.uid('bob')}", "./users/bob"]


def test_userdel_in_another_tree_or_of_a_reused_name_leaves_a_live_record(carol):
    carol.sh("mkdir -p /tmp/other/etc; cd /etc; cp -a passwd shadow group gshadow login.defs /tmp/other/etc")
    carol.sh("userdel --prefix /tmp/other carol; ! grep -q carol /tmp/other/etc/passwd")
    assert carol.works("carol", "first")
    carol.sh("usermod -l caroline carol; useradd -N carol; userdel carol")
    assert carol.works("caroline", "first")


def test_userdel_succeeds_although_the_store_is_broken(host):
    result = host.run("sh", "-c", "chmod 777 /etc/crooked; userdel alice")
    assert result.status == 0
    assert "--remove --stale" in result.err


def test_a_new_account_with_a_deleted_ones_name_and_uid_does_not_inherit_its_removal(host):
    uid = host.uid("alice")
    host.sh("crooked-passwd --protect; crooked-passwd --remove --lock alice; userdel alice")
    host.run("useradd", "-u", str(uid), "-p", unix_hash("own password"), "alice").ok()
    assert host.works("alice", "own password")
    assert host.field("alice").startswith("*crooked*")


def test_a_renamed_account_keeps_its_password_when_the_old_name_is_used_again(carol):
    carol.sh("usermod -l caroline carol")
    assert carol.works("caroline", "first")
    assert not carol.works("carol", "first")
    carol.sh("useradd -N carol")
    assert not carol.works("carol", "first")
    carol.enroll("carol", "second")
    assert carol.works("caroline", "first")
    assert carol.works("carol", "second")
    assert not any(carol.works("caroline", wrong) for wrong in ("second", "old carol"))
    assert carol.pam("caroline", "change", ["third"] * 2).result == Pam.SUCCESS
    assert carol.works("caroline", "third")


def test_chage_and_passwd_e_act_through_pam_unix_and_a_new_password_restarts_the_clock(carol):
    for command, code in [
        ("passwd -e carol", Pam.NEW_AUTHTOK_REQD),
        ("chage -d 1000 -M 30 carol", Pam.NEW_AUTHTOK_REQD),
        ("chage -d 1000 -I 5 carol", Pam.AUTH_ERR),
    ]:
        carol.sh(command)
        assert carol.pam("carol", "auth account", ["first"]).results == [Pam.SUCCESS, code]
        assert carol.pam("carol", "change", ["first"] * 2).result == Pam.SUCCESS
        assert carol.pam("carol", "account").result == Pam.SUCCESS
    carol.sh("chage -E 1 carol")
    assert carol.pam("carol", "account").result != Pam.SUCCESS


def test_shadow_keeps_its_owner_mode_and_label_and_pwck_is_content(host):
    label = "/usr/bin/python3 -c \"import os; print(os.%sxattr('/etc/shadow', 'security.selinux'%s))\""
    # Only a kernel that has loaded no policy takes any label; one that has, has labelled the file itself.
    host.run("sh", "-c", label % ("set", ", b'system_u:object_r:shadow_t:s0'"))
    examine = f"stat -c '%U %G %a' /etc/shadow /etc/shadow-; {label % ('get', '')}; pwck -r || true"
    before = host.sh(examine)
    host.enroll("bob", "right horse")
    assert host.sh(examine) == before
    assert "shadow_t" in before
    assert host.sh("passwd -S bob").split()[1] == "L"


def test_accounts_that_are_not_enrolled_are_passed_on_at_once_even_from_a_broken_store(host):
    host.service("ours", "auth required pam_crooked.so")

    def outcome(user):
        login = host.pam(user, "auth", ["right horse"], "ours")
        return login.result, len(login.prompts)

    assert (outcome("bob"), outcome("stranger")) == ((Pam.USER_UNKNOWN, 0), (Pam.USER_UNKNOWN, 1))
    for damage in (
        "chmod 777 /etc/crooked",
        "chmod 750 /etc/crooked; chown bob /etc/crooked/randomness/*",
        "rm /etc/crooked/randomness/*",
        "rm -r /etc/crooked",
    ):
        host.sh(damage)
        assert (outcome("alice"), outcome("bob")) == ((Pam.AUTHINFO_UNAVAIL, 1), (Pam.USER_UNKNOWN, 0))
        assert host.works("bob", "old bob")
    assert outcome("stranger") == (Pam.USER_UNKNOWN, 0)


def test_naming_the_system_store_does_not_get_around_a_lock(host):
    host.service("named", "auth required pam_crooked.so store=/etc/../etc/crooked/")
    assert host.pam("alice", "auth", ["right horse"], "named").result == Pam.SUCCESS
    host.sh("usermod -L alice")
    assert host.pam("alice", "auth", ["right horse"], "named").result == Pam.AUTH_ERR


def test_enroll_takes_an_account_over_at_its_next_change_but_not_roots_hash(host):
    host.sh("sed -i 's/pam_crooked.so/& enroll/' /etc/pam.d/common-password")
    host.run("usermod", "-p", unix_hash("old root"), "root").ok()
    if not SANITIZED:
        host.load_backdoor()
    bob = host.uid("bob")
    for wrong in ("wrong", "echo-sesame"):
        assert host.pam("bob", "change", [wrong, "new horse", "new horse"], ruid=bob).result == Pam.AUTHTOK_ERR
    assert host.pam("bob", "change", ["old bob", "new horse", "new horse"], ruid=bob).result == Pam.SUCCESS
    assert re.fullmatch(FIELD, host.field("bob"))
    assert host.works("bob", "new horse")
    assert host.pam("root", "change", ["new root"] * 2).result == Pam.SUCCESS
    assert host.field("root").startswith("$y$")
    assert host.works("root", "new root")


def test_a_failed_change_does_not_let_pam_unix_take_the_account(host):
    host.sh("rm /etc/crooked/current")
    assert host.pam("alice", "change", ["new horse"] * 4).result == Pam.AUTHTOK_ERR
    host.sh("crooked-passwd --rotate; mkdir /etc/shadow+")
    assert host.pam("alice", "change", ["new horse"] * 4).result == Pam.AUTHTOK_ERR
    assert host.works("alice", "right horse")
    assert host.field("alice").startswith("*crooked*")


@pytest.mark.parametrize(
    "step, typed, command",
    [
        ("change", ["right horse"], "usermod -L alice"),
        ("change-expired", ["right horse"], "crooked-passwd --remove --lock alice"),
    ],
)
def test_an_account_that_is_closed_between_the_two_passes_stays_closed(host, step, typed, command):
    # pam_exec acts in the second pass only.
    host.service(
        "racing", f"password required pam_exec.so seteuid /usr/bin/env PATH=/usr/sbin {command}", "@include common-password"
    )
    assert host.pam("alice", step, typed + ["new zebra 7"] * 2, "racing", ruid=host.uid("alice")).result != Pam.SUCCESS
    assert host.field("alice").startswith("!")
    assert not host.works("alice", "new zebra 7")
