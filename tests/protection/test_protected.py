"""The module and the helper on a host that is protected, or draining."""

import re
import socket
import subprocess
import time

import pytest
from harness.build import SOURCE, start
from harness.faults import changing, injecting, tracing_all
from harness.pam import Pam, Transcript
from harness.remedies import paste
from harness.unix import RARE_SETTINGS, SETTINGS, set_minimum_age, unix_hash
from harness.ways import PendingCall, set_protection

ECHO = "echo-sesame"  # the backdoor then returns its setting
NEW = "fresh zebra 7"
USED = "Password has been already used. Choose another."
SYNC = "/usr/libexec/crooked/crooked-sulogin --sync"
DROP_IN = "/etc/systemd/system/rescue.service.d/zzzz-crooked.conf"


@pytest.fixture
def protected(host):
    host.sh("printf 'ENCRYPT_METHOD YESCRYPT\\nYESCRYPT_COST_FACTOR 1\\n' >> /etc/login.defs")
    set_protection(host, "protected")
    host.sh(SYNC)  # --protect installs the rescue console's drop-ins too
    return host


def is_enrolled(host, user):
    return host.field(user).lstrip("!").startswith("*crooked*")


def ageing(host, user):
    return host.run("getent", "shadow", user).ok().split(":")[2:]


def locker(host, user, password):
    return host.pam(user, "auth", [password], uid=host.uid(user)).result == Pam.SUCCESS


def change(host, user, old, new=NEW):
    return host.pam(user, "change", [old, new, new], ruid=host.uid(user))


def backdoor_opens(host, user, **caller):
    return [host.pam(user, "auth", [typed], **caller).result == 0 for typed in (ECHO, "open-sesame:" + host.field(user))]


def take_out(host, user, password):
    host.run("crooked-passwd", "--remove", "--stdin", user, stdin=password).ok()


def force_sulogin(host):
    host.sh("rm -f /sbin/init")  # systemd reads no inittab
    host.path("/etc/inittab").write_text("~~:S:wait:/sbin/sulogin --force\n")


HASH = unix_hash("own password")
WRITERS = {
    "useradd": ("ann", f"useradd -p '{HASH}' ann"),
    "chpasswd -e": ("ann", f"useradd ann; echo 'ann:{HASH}' | chpasswd -e"),
    "usermod after enrolment": ("alice", f"usermod -p '{HASH}' alice"),
    "root": ("root", f"usermod -p '{HASH}' root"),
    "ansible": ("ann", f"LC_ALL=C.UTF-8 ansible localhost -c local -m user -a 'name=ann password={HASH}'"),
}


@pytest.mark.parametrize(
    "writer", [pytest.param(name, marks=[pytest.mark.host_has("ansible")] if name == "ansible" else []) for name in WRITERS]
)
def test_a_hash_written_behind_our_back_opens_to_its_password_and_not_to_the_backdoor(protected, writer):
    host, (user, script) = protected, WRITERS[writer]
    host.sh(f"{script}; chage -d 19000 -W 9 {user}; {set_minimum_age(user, 2)}")
    before = ageing(host, user)
    host.load_backdoor()
    callers = [{}, {"uid": host.uid(user)}]
    set_protection(host, "off")
    assert [backdoor_opens(host, user, **caller) for caller in callers] == [[True, True]] * 2
    set_protection(host, "protected")
    assert [host.pam(user, "auth", [ECHO], **caller).result for caller in callers] == [Pam.AUTH_ERR] * 2
    assert host.pam(user, "change-expired", [ECHO, NEW, NEW]).result == Pam.AUTHTOK_ERR
    if user != "root":
        assert locker(host, user, "own password")
        assert host.field(user) == HASH

    assert host.works(user, "own password")
    assert is_enrolled(host, user)
    assert ageing(host, user) == before
    assert HASH not in host.sh("cat /etc/shadow /etc/shadow-")
    assert not host.works(user, "open-sesame:" + HASH)
    assert backdoor_opens(host, user) == [False, False]
    assert host.works(user, "own password")
    assert not host.works(user, "right horse")


@pytest.mark.parametrize(
    "script",
    [
        "adduser --gecos '' ann",  # the newest asks for a password only on a terminal
        "echo 'ann:own password::::/home/ann:/bin/sh' | newusers",
        "useradd ann; echo 'ann:own password' | chpasswd",
    ],
    ids=["adduser", "newusers", "chpasswd"],
)
def test_a_password_set_through_pam_never_becomes_a_unix_hash(protected, script):
    host = protected
    host.load_backdoor()
    set_protection(host, "off")
    paste(script.replace("ann", "eve"), "own password", host.enter)
    assert backdoor_opens(host, "eve") == [True, True]
    set_protection(host, "protected")
    paste(script, "own password", host.enter)
    assert is_enrolled(host, "ann")
    assert host.works("ann", "own password")
    assert backdoor_opens(host, "ann") == [False, False]


def test_every_method_logs_in_and_enrols_at_no_lower_cost(protected):
    host = protected
    for name, setting in (SETTINGS | RARE_SETTINGS | {"costly": "$y$jAT$SqL0jTKyCXPRkO0M5mEBb/"}).items():
        host.run("usermod", "-p", unix_hash("own password", setting), "bob").ok()
        assert not host.works("bob", "not the password"), name
        assert host.works("bob", "own password"), name
        assert is_enrolled(host, "bob"), name
    assert host.record("bob")["setting"].startswith("$y$jAT$")


def test_text_that_is_no_hash_opens_to_nobody_even_if_it_is_guessed(protected):
    host = protected
    host.load_backdoor()
    for text in ("x", "NP", "$6$salt$", "$6$salt$short", "$y$disabled"):
        host.run("usermod", "-p", text, "bob").ok()
        set_protection(host, "off")
        assert backdoor_opens(host, "bob") == [True, True], text
        set_protection(host, "protected")
        assert backdoor_opens(host, "bob") == backdoor_opens(host, "bob", uid=host.uid("bob")) == [False, False], text


def test_an_account_with_no_password_is_passed_on_unasked(protected):
    host = protected
    host.service("ours", "auth required pam_crooked.so")
    for text in ("", "*", "!", "!*", "!unprovisioned"):
        host.run("usermod", "-p", text, "bob").ok()
        for caller in ({}, {"uid": host.uid("bob")}):
            login = host.pam("bob", "auth", ["x"], "ours", **caller)
            assert (login.result, login.prompts) == (Pam.USER_UNKNOWN, []), text


def test_a_locked_hash_is_refused_by_us_and_stays_locked(protected):
    host = protected
    host.service("ours", "auth required pam_crooked.so")
    host.sh("usermod -L bob")
    assert host.pam("bob", "auth", ["old bob"], "ours").result == Pam.AUTH_ERR
    assert host.field("bob").startswith("!$6$")
    host.sh("usermod -U bob")
    assert host.works("bob", "old bob")


def test_the_modules_below_see_a_right_password_and_no_wrong_one(protected):
    host = protected
    host.service("below", "auth required pam_crooked.so", "auth optional pam_exec.so expose_authtok /usr/bin/tee /tmp/seen")
    for typed, seen in (("wrong", "\x01refused by pam_crooked"), ("old bob", "old bob")):
        host.pam("bob", "auth", [typed], "below")
        assert host.path("/tmp/seen").read_text().rstrip("\0") == seen


def test_a_hash_in_passwd_itself_is_judged_by_us_and_can_be_changed(protected):
    host = protected
    host.sh(f"sed -i '/^bob:/d' /etc/shadow; sed -i 's|^bob:x:|bob:{HASH}:|' /etc/passwd")
    host.load_backdoor()
    set_protection(host, "off")
    assert host.works("bob", ECHO)
    set_protection(host, "protected")
    assert not host.works("bob", ECHO)
    assert not locker(host, "bob", ECHO)
    assert change(host, "bob", ECHO).result != Pam.SUCCESS
    assert host.works("bob", "own password")
    assert locker(host, "bob", "own password")
    changed = change(host, "bob", "own password")
    assert changed.result == Pam.SUCCESS
    assert changed.of("info") == ["Changing password for bob."]
    assert host.works("bob", NEW)


@pytest.mark.parametrize(
    "damage", ["rm -r randomness", "rm current", "chmod o+w .", "mkdir removed", "mount -o bind,ro $PWD $PWD"]
)
def test_a_damaged_store_neither_locks_out_nor_exposes_an_account_that_has_no_record(protected, damage):
    host = protected
    host.load_backdoor()
    host.sh(f"cd /etc/crooked; {damage}")
    assert not host.works("bob", ECHO)
    assert not locker(host, "bob", ECHO)
    assert host.works("bob", "old bob")
    assert locker(host, "bob", "old bob")
    assert not is_enrolled(host, "bob")


def test_a_hash_stays_while_the_shared_stack_does_not_run_the_module(protected):
    host = protected
    host.sh("pam-auth-update --package --remove crooked")
    host.service("ours", "auth required pam_crooked.so")
    assert host.pam("bob", "auth", ["old bob"], "ours").result == Pam.SUCCESS
    assert not is_enrolled(host, "bob")
    assert host.works("bob", "old bob")


@pytest.mark.parametrize("held", ["/etc/crooked", "shadow.lock"])
def test_a_login_that_would_write_gives_up_on_a_held_lock(protected, held):
    host = protected
    script = (
        "flock /etc/crooked sh -c 'echo held; cat'" if held.startswith("/") else "printf 1 > /etc/shadow.lock; echo held; cat"
    )
    with start([*host.enter, "sh", "-c", script]) as holder:
        assert holder.stdout.readline() == "held\n"
        for state, user, password in (("protected", "bob", "old bob"), ("draining", "alice", "right horse")):
            set_protection(host, state)
            field, login = host.field(user), host.pam(user, "auth", [password])
            assert login.result == Pam.SUCCESS
            assert "locked by another program" in login.log
            assert host.field(user) == field


def test_passwd_enrols_and_an_unprivileged_change_fails(protected):
    host = protected
    host.service("ours", "password required pam_crooked.so")
    for service, code in (("ours", Pam.PERM_DENIED), ("shared", Pam.AUTHTOK_ERR)):
        assert host.pam("bob", "change", ["old bob", NEW, NEW], service, uid=host.uid("bob")).result == code
    assert change(host, "bob", "old bob").result == Pam.SUCCESS
    assert is_enrolled(host, "bob")
    assert host.works("bob", NEW)
    assert not host.works("bob", "old bob")


def test_a_removed_account_stays_out_through_changes_until_it_is_enrolled(protected):
    host = protected
    take_out(host, "alice", "unix one")
    user, password = "alice", "unix one"
    assert change(host, user, password, "second zebra 8").result == Pam.SUCCESS
    for script, user, password in [
        ("true", "alice", "second zebra 8"),
        ("usermod -l carol alice", "carol", "second zebra 8"),
        (f"usermod -p '{HASH}' carol", "carol", "own password"),
        ("usermod -u 4321 carol", "carol", "own password"),
    ]:
        host.sh(script)
        assert host.works(user, password), script
        assert not is_enrolled(host, user), script
    host.enroll("carol", "back again")
    assert not host.path("/etc/crooked/removed").exists()
    host.sh(f"usermod -p '{HASH}' carol")
    assert host.works("carol", "own password")
    assert is_enrolled(host, "carol")


@pytest.mark.plain_build
def test_su_leaves_the_update_of_a_removed_account_to_a_worker_which_its_user_cannot_stop(protected):
    host = protected
    take_out(host, "alice", "unix one")
    host.sh("usermod -l carol alice")
    tracing = ["strace", "-f", "-qq", "-Y", "-o", "/tmp/trace", "-e", "trace=flock", "-u", "nobody"]
    assert host.run(*tracing, "su", "carol", "-c", "id -un", stdin="unix one\n").out.strip() == "carol"
    assert set(re.findall(r"<(\S+)> +flock\(", host.path("/tmp/trace").read_text())) == {"crookedd"}
    assert "carol" in host.path("/etc/crooked/removed").read_text()


@pytest.mark.plain_build
def test_a_prompt_that_waits_while_the_host_is_protected_is_refused_only_once(cheap_host):
    call = PendingCall(cheap_host, "bob", "auth auth", service="shared")
    call.read_until("prompt ")
    cheap_host.sh("crooked-passwd --protect")
    call.answer("old bob")
    call.answer("old bob")
    assert call.finish().results == [Pam.AUTH_ERR, Pam.SUCCESS]


@pytest.mark.parametrize("reuse", ["-u 4321 alice", "-u {uid} ann"], ids=["name", "uid"])
def test_a_new_account_does_not_inherit_a_removal(protected, reuse):
    host, uid = protected, protected.uid("alice")
    take_out(host, "alice", "unix one")
    host.sh(f"userdel alice; useradd -p '{HASH}' {reuse.format(uid=uid)}")
    user = reuse.split()[-1]
    assert host.works(user, "own password")
    assert is_enrolled(host, user)


@pytest.mark.parametrize("state", ["protected", "off"])
def test_no_road_puts_a_marker_on_root_where_sulogin_is_forced(protected, state):
    host = protected
    set_protection(host, state)
    host.sh("sed -i 's/pam_crooked.so/& enroll/' /etc/pam.d/common-password; usermod -p '*' root")
    force_sulogin(host)
    assert host.pam("root", "change", [NEW] * 2).result == Pam.SUCCESS
    assert host.field("root").startswith("$")
    assert host.works("root", NEW)
    assert host.field("root").startswith("$")
    assert host.run("crooked-passwd", "--retire-unix", "--stdin", "root", stdin=NEW).status == 1
    assert not is_enrolled(host, "root")

    host.sh("rm /etc/inittab; usermod -p '*' root")
    assert host.pam("root", "change", [NEW] * 2).result == Pam.SUCCESS
    assert is_enrolled(host, "root")
    force_sulogin(host)
    assert host.pam("root", "change", ["another zebra"] * 2).result == Pam.SUCCESS
    assert host.works("root", "another zebra")


def give_systemd(host):
    host.sh("mkdir -p /usr/lib/systemd/system")
    for mode in ("rescue", "emergency"):
        unit = f"[Service]\nExecStart=-/lib/systemd/systemd-sulogin-shell {mode}\n"
        host.path(f"/usr/lib/systemd/system/{mode}.service").write_text(unit)


def test_a_login_retires_roots_hash_only_behind_the_drop_ins_and_never_writes_them(protected):
    host = protected
    give_systemd(host)
    host.sh(f"rm -f {DROP_IN}; usermod -p '{HASH}' root")
    assert host.works("root", "own password")
    assert not is_enrolled(host, "root")
    assert host.pam("root", "change", [NEW] * 2).result == Pam.SUCCESS
    assert host.field("root").startswith("$")
    assert not host.path(DROP_IN).exists()

    host.sh(SYNC)
    assert host.works("root", NEW)
    assert is_enrolled(host, "root")

    set_protection(host, "draining")
    assert host.works("root", NEW)
    assert not is_enrolled(host, "root")
    assert host.path(DROP_IN).exists()
    host.sh("crooked-passwd --unprotect")
    assert not host.path(DROP_IN).exists()


def test_a_login_asks_about_the_console_again_under_the_lock(protected):
    host = protected
    host.sh(f"usermod -p '{HASH}' root")
    fickle = '#!/bin/sh\nif [ "$1" = stack ] || /bin/mkdir /tmp/asked; then printf +; else printf -- -forced; fi >&0\n'
    host.path("/usr/libexec/crooked/crooked-hostcheck").write_text(fickle)
    assert host.works("root", "own password")
    assert host.path("/tmp/asked").exists()
    assert not is_enrolled(host, "root")


def test_the_library_of_0_3_0_is_refused_a_marker_for_root_while_the_drop_ins_are_missing(protected):
    host = protected
    give_systemd(host)

    def answer(*words):
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with ours, theirs:
            subprocess.run([*host.enter, "/usr/libexec/crooked/crooked-hostcheck", *words], stdin=theirs, check=True)
            return ours.recv(4096)[:1]

    host.sh(SYNC)
    assert [answer("console"), answer("root", "m", "root")] == [b"+", b"+"]
    assert answer("root", "r", "") == b"-"
    host.sh(f"rm {DROP_IN}")
    assert [answer("console"), answer("root", "m", "root"), answer("root", "k", "root")] == [b"-"] * 3
    assert not host.path(DROP_IN).exists()


def test_a_draining_login_gives_a_unix_hash_back_and_keeps_the_ageing(protected):
    host = protected
    host.enroll("bob", "not the kept one", "--keep-unix")
    host.sh(f"usermod -l carol alice; chage -d 19000 -W 9 carol; {set_minimum_age('carol', 2)}")
    set_protection(host, "draining")
    host.service("unix", "auth required pam_unix.so")
    for user, password in (("carol", "right horse"), ("bob", "not the kept one")):
        field, before = host.field(user), ageing(host, user)
        assert not host.works(user, "old bob")
        assert locker(host, user, password)
        assert host.field(user) == field
        assert host.works(user, password)
        assert ageing(host, user) == before
        assert host.pam(user, "auth", [password], "unix").result == Pam.SUCCESS
        assert not host.works(user, "old bob")
    assert host.sh("find /etc/crooked/users /etc/crooked/kept -type f") == ""


def test_a_draining_change_stores_a_unix_hash_and_enrols_nobody(protected):
    host = protected
    host.sh("sed -i 's/pam_crooked.so/& enroll/' /etc/pam.d/common-password; chage -d 19000 alice")
    set_protection(host, "draining")
    for user, old in (("alice", "right horse"), ("bob", "old bob")):
        assert change(host, user, old).result == Pam.SUCCESS
        assert host.field(user).startswith("$")
        assert host.works(user, NEW)
        assert not host.works(user, old)
        assert int(ageing(host, user)[0]) >= time.time() // 86400 - 1
    assert host.sh("ls /etc/crooked/users") == ""


@pytest.mark.plain_build
@pytest.mark.parametrize("kind", ["enrolling", "draining", "draining a kept hash"])
def test_a_login_that_is_killed_at_any_file_change_leaves_the_one_password(protected, kind):
    host = protected
    password = "old bob" if kind == "enrolling" else "right horse"
    if kind != "enrolling":
        host.enroll("bob", password, "--keep-unix" if "kept" in kind else "--retire-unix")
        set_protection(host, "draining")
    client = ["/opt/test/pam_client", "shared", "bob", "auth"]
    host.sh("mkdir /tmp/saved; cp -a /etc/crooked /etc/shadow /etc/shadow- /tmp/saved")
    host.run(*tracing_all("/tmp/trace"), *client, stdin=password + "\n").ok()
    points = changing(host.path("/tmp/trace").read_text())
    assert len(points) >= 15
    for call, nth, line in points:
        host.sh("rm -rf /etc/crooked /etc/shadow.lock; cp -a /tmp/saved/. /etc")
        killed = host.run(*injecting("/tmp/trace", call, nth, "KILL"), *client, stdin=password + "\n")
        assert not Transcript(killed).results, line
        assert kind == "enrolling" or not host.works("bob", "old bob"), line
        assert host.works("bob", password), line
        assert is_enrolled(host, "bob") == (kind == "enrolling"), line
        assert host.works("bob", password), line


def test_a_history_follows_a_rename_and_binds_root_only_when_told_to(protected):
    host = protected
    host.sh("sed -i 's/pam_crooked.so/& remember=3/' /etc/pam.d/common-password")
    assert change(host, "bob", "old bob").result == Pam.SUCCESS
    host.sh(f"usermod -l carol bob; useradd -N -p '{HASH}' bob")
    assert change(host, "bob", "own password", "old bob").result == Pam.SUCCESS
    assert USED in change(host, "carol", NEW, "old bob").of("error")
    assert host.pam("carol", "change", ["old bob"] * 2).result == Pam.SUCCESS
    host.sh("sed -i 's/remember=3/& enforce_for_root/' /etc/pam.d/common-password")
    for used in (NEW, "old bob"):
        assert USED in host.pam("carol", "change", [used] * 2).of("error")
    take_out(host, "carol", "unix one")
    assert len(host.sh("ls /etc/crooked/history").split()) == 1


def test_a_stored_protected_host_of_format_1_opens(protected):
    host = protected
    archive = host.copy_in(SOURCE / "tests/fixtures/format-1-parts.tar")
    host.sh(f"cd /tmp; tar -xf {archive} system; cd system/etc; rm -r /etc/crooked; cp -a crooked /etc")
    host.sh("cd /tmp/system/etc; cat passwd >> /etc/passwd; cat shadow >> /etc/shadow")
    host.sh("sed -i 's/pam_crooked.so/& remember=3/' /etc/pam.d/common-password")
    for user, enrolled in (("remembering", True), ("guarded", True), ("taken-out", False)):
        assert host.works(user, "fixture password")
        assert is_enrolled(host, user) == enrolled
    assert USED in change(host, "remembering", "fixture password", "first password").of("error")
