"""An administrator's habits and tools, on a host whose passwords are whole fields of /etc/shadow."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import layers
from harness.faults import changing, injecting, tracing_all
from harness.logins import as_user, su
from harness.pam import Pam, Transcript
from harness.processes import eventually
from harness.records import format_file
from harness.unix import unix_hash
from harness.ways import Way, stored

pytestmark = pytest.mark.plain_build
NEW = "new zebra 7"


@pytest.fixture
def protected(cheap_host):
    """alice has a full record. bob's is imported."""
    cheap_host.sh("crooked-passwd --protect")
    return cheap_host


def findings(host):
    """The warnings and errors, apart from the one about the cheap method, which differs from pam_unix's."""
    report = json.loads(host.run("crooked-passwd", "--check", "--json").out)["findings"]
    return {(one["kind"], one["subject"]) for one in report if one["severity"] != "note" and one["kind"] != "service-option-lost"}


def chpasswd(host, user, password):
    host.run("chpasswd", stdin=f"{user}:{password}\n").ok()


def passwd(host, user, *typed, caller="root"):
    return host.run("sh", "-c", f"{as_user(caller)} passwd {user}", stdin="".join(line + "\n" for line in typed))


def test_restoring_shadow_after_a_break_in_takes_the_intruders_password_away(protected):
    host = protected
    host.sh("cp -a /etc/shadow /root/last-week; crooked-passwd --rotate")
    chpasswd(host, "alice", "the intruder's")
    host.sh("crooked-passwd --rotate; cp -a /root/last-week /etc/shadow")
    assert su(host, "alice", "right horse")
    assert not su(host, "alice", "the intruder's")


def test_restoring_only_the_store_locks_nobody_out(protected):
    host = protected
    host.sh(f"cp -a /etc/crooked /root/store; usermod -p '{unix_hash(NEW)}' alice")
    assert su(host, "alice", NEW)
    assert host.field("alice").startswith("*crooked*")
    host.sh("rm -r /etc/crooked; cp -a /root/store /etc/crooked")
    assert su(host, "alice", NEW)
    assert not su(host, "alice", "right horse")


def test_a_deleted_users_lines_bring_the_password_back(protected):
    host = protected
    host.sh("cd /etc; for file in passwd shadow; do grep ^alice: $file >/root/$file; done; userdel alice")
    host.sh(
        "crooked-passwd --remove --stale; crooked-passwd --rotate; cat /root/passwd >>/etc/passwd; cat /root/shadow >>/etc/shadow"
    )
    assert su(host, "alice", "right horse")
    passwd(host, "alice", NEW, NEW).ok()
    assert su(host, "alice", NEW)


def test_a_user_is_copied_to_another_host_with_the_field_and_its_r(protected, start_host):
    with start_host(layers.installed) as other:
        other.sh("rm -r /etc/crooked /var/lib/crooked; crooked-passwd --init")
        other.run("useradd", "-p", protected.field("alice"), "carol").ok()
        assert not other.works("carol", "right horse")
        r = f"/etc/crooked/randomness/{protected.record('alice')['randomness']}"
        other.path("/root/r").write_bytes(protected.path(r).read_bytes())
        other.sh(f"install -m 640 -g shadow /root/r {r}")
        assert su(other, "carol", "right horse")
        assert other.record("carol")["randomness"] == other.path("/etc/crooked/current").read_text().strip()


def test_making_a_user_key_only_leaves_the_check_clean(protected):
    protected.sh("usermod -p '!' alice")
    assert findings(protected) == set()
    assert not su(protected, "alice", "right horse")


def test_a_lost_store_stops_protect_and_comes_back_from_the_spare(protected):
    host = protected
    host.sh("rm -r /etc/crooked")
    refused = host.run("crooked-passwd", "--protect")
    assert refused.status == 1
    assert "alice" in refused.err
    assert "keeps their password" not in refused.out
    host.sh("crooked-passwd --init")
    assert su(host, "alice", "right horse")
    assert su(host, "bob", "old bob")
    assert findings(host) == set()
    assert host.path("/etc/crooked/protected").exists()


def test_a_saved_field_that_is_put_back_brings_its_password_back(protected):
    host, field = protected, protected.field("alice")
    chpasswd(host, "alice", "temporary")
    host.run("usermod", "-p", field, "alice").ok()
    assert su(host, "alice", "right horse")
    assert not su(host, "alice", "temporary")


FIXED_SHADOWS = {"immutable": "chattr +i /etc/shadow", "a mount": "mount --bind /etc/shadow /etc/shadow"}


@pytest.mark.parametrize("fate", ["--retire-unix", "--keep-unix"])
@pytest.mark.parametrize("fix", FIXED_SHADOWS)
def test_passwd_changes_nothing_and_says_so_while_shadow_cannot_be_replaced(cheap_host, fix, fate):
    host = cheap_host
    host.enroll("bob", "first", fate)
    host.sh(FIXED_SHADOWS[fix])
    before = stored(host)
    result = passwd(host, "bob", "first", NEW, NEW, caller="bob")
    assert result.status != 0
    assert "unchanged" in result.err
    assert stored(host) == before
    assert su(host, "bob", "first")
    assert not su(host, "bob", NEW)
    assert ("shadow-fixed", "/etc/shadow") in findings(host)


def test_whichever_write_fails_passwd_says_what_has_happened(protected):
    host = protected
    client, typed = ["/opt/test/pam_client", "shared", "bob", "change"], f"{NEW}\n" * 4
    host.sh("mkdir /tmp/saved; cp -a /etc/shadow /etc/shadow- /tmp/saved")
    host.run(*tracing_all("/tmp/trace"), *client, stdin=typed).ok()
    outcomes = set()
    for call, place, line in changing(host.path("/tmp/trace").read_text()):
        host.sh("rm -f /etc/shadow.lock; cp -a /tmp/saved/. /etc")
        changed = Transcript(host.run(*injecting("/tmp/trace", call, place, "EIO"), *client, stdin=typed)).result == Pam.SUCCESS
        assert (host.works("bob", NEW), host.works("bob", "old bob")) == (changed, not changed), line
        outcomes.add(changed)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    "damage",
    [r"s/[0-9a-f](:[0-9]+:)/\1/", r"s/\$[^:]*:/:/", r"s/\$2\$[0-9a-f]{16}/$2$0000000000000000/"],
    ids=["cut", "bare", "no R"],
)
def test_only_root_replaces_a_damaged_field_with_passwd_or_chpasswd(protected, damage):
    host = protected
    for reset in (lambda: passwd(host, "alice", NEW, NEW).ok(), lambda: chpasswd(host, "alice", NEW)):
        chpasswd(host, "alice", "right horse")
        host.run("sed", "-Ei", f"/^alice:/{damage}", "/etc/shadow").ok()
        assert host.pam("alice", "auth", ["right horse"], "ours").result == Pam.AUTHINFO_UNAVAIL
        assert passwd(host, "alice", "right horse", NEW, NEW, caller="alice").status != 0
        reset()
        assert su(host, "alice", NEW)


def test_a_copied_field_shares_a_history_only_until_a_change(protected):
    host = protected
    host.sh("sed -i 's/pam_crooked.so/& remember=3 enforce_for_root/' /etc/pam.d/common-password")
    chpasswd(host, "alice", "second zebra 8")
    for name in ("carol", "dave"):
        host.run("useradd", "-p", host.field("alice"), name).ok()
    host.sh("userdel dave")
    chpasswd(host, "carol", NEW)
    assert host.record("carol")["account"] != host.record("alice")["account"]
    assert all(host.run("chpasswd", stdin=f"{user}:right horse\n").status != 0 for user in ("alice", "carol"))
    chpasswd(host, "alice", NEW)

    host.sh("usermod -p '!' carol; crooked-passwd --remove --stale")
    assert host.sh("ls /etc/crooked/history").split() == [host.record("alice")["account"]]


@pytest.mark.parametrize("way", ["service", "worker"])
@pytest.mark.parametrize("user", ["root", "bob"])
def test_a_login_replaces_only_its_record_and_an_imported_one_in_the_backup_too(cheap_host, way, user):
    host = cheap_host
    host.sh(f"usermod -p '{unix_hash(NEW)}' {user}; crooked-passwd --protect; chage -d 19000 -W 9 {user}")
    source = "0123456789abcdef." + "ab" * 16
    host.run("sed", "-i", rf"/^{user}:/s/\$\$\$/${source}$$/", "/etc/shadow").ok()
    imported, before = host.field(user), host.path("/etc/shadow").read_text()
    login = Way(host, way)
    assert login.works(user, NEW)
    assert "imported" not in host.record(user)
    assert source in host.field(user)
    assert host.path("/etc/shadow").read_text() == before.replace(imported, host.field(user))
    assert f"{user}:{host.field(user)}:" in host.path("/etc/shadow-").read_text()
    after = stored(host)
    assert login.works(user, NEW)
    assert stored(host) == after


def test_a_login_never_moves_a_bare_marker(protected):
    host = protected
    record = host.record("bob")
    host.sh(r"sed -Ei '/^bob:/s/\$[^:]*:/:/' /etc/shadow; cp -a /etc/crooked/current /etc/crooked/users/bob")
    host.path("/etc/crooked/users/bob").write_text(format_file(record))
    before = stored(host)
    assert su(host, "bob", "old bob")
    assert stored(host) == before


def test_a_login_does_not_overwrite_what_a_program_without_the_locks_has_written(protected):
    host = protected
    imported = host.field("bob")
    # strace holds the login after it has flushed the new shadow, and before the rename.
    script = """strace -f -qq -o /dev/null -P /etc/shadow+ -e trace=fsync -e inject=fsync:signal=STOP \
                    /opt/test/pam_client 'answer=old bob' shared bob auth &
                until grep -qs '^bob:[^:]*[$]2[$]' /etc/shadow+; do sleep 0.02; done
                echo 'careless:*:1::::::' >>/etc/shadow
                while kill -0 $! 2>/dev/null; do pkill -CONT -x crookedd || true; sleep 0.05; done"""
    login = Transcript(host.run("sh", "-c", script))
    assert login.result == Pam.SUCCESS
    assert "takes no lock" in login.log
    assert host.field("bob") == imported
    assert "careless:" in host.path("/etc/shadow").read_text()


def test_a_login_that_is_killed_at_any_step_of_its_write_leaves_the_password_working(protected):
    host = protected
    client = ["/opt/test/pam_client", "shared", "bob", "auth"]
    host.sh("mkdir /tmp/saved; cp -a /etc/shadow /etc/shadow- /tmp/saved")
    host.run(*tracing_all("/tmp/trace"), *client, stdin="old bob\n").ok()
    points = changing(host.path("/tmp/trace").read_text())
    assert len(points) >= 15
    for call, place, line in points:
        host.sh("rm -f /etc/shadow.lock; cp -a /tmp/saved/. /etc")
        assert not Transcript(host.run(*injecting("/tmp/trace", call, place, "KILL"), *client, stdin="old bob\n")).results, line
        assert host.works("alice", "right horse"), line
        assert host.works("bob", "old bob"), line
        assert not host.works("bob", "wrong"), line
        assert "imported" not in host.record("bob"), line
        assert "$2i$" not in host.path("/etc/shadow-").read_text(), line
        host.sh("chage -W 9 bob")


def test_logins_that_rewrite_shadow_lose_no_change_of_useradd_chage_vipw_passwd_or_each_other(cheap_host):
    host, rounds = cheap_host, 10
    teams = [[f"{team}{n}" for n in range(1, 2 * rounds + 1)] for team in "xyz"]
    lines = "".join(f"{user}:{unix_hash('own')}:19000:0:99999:7:::\n" for team in teams for user in team)
    host.run(
        "sh", "-c", 'tee -a /etc/shadow | awk -F: \'{ print $1 ":x:" 5000 + NR ":100::/:/bin/sh" }\' >>/etc/passwd', stdin=lines
    ).ok()
    host.path("/tmp/editor").write_text(
        '#!/bin/sh\nsleep 0.05; sed -i -E "/^z$N:/s/[^:]*/$N/7" "$1"; touch -d "+1 minute" "$1"\n'
    )
    host.sh("chmod 755 /tmp/editor; crooked-passwd --protect")

    logins = []

    def log_in(team):
        own = [host.pam(user, "auth", ["own"]) for user in team]
        logins.extend(own)
        return all(login.result == Pam.SUCCESS for login in own)

    def repeat(script):
        # shadow's tools give up at once on a lock that is held, and leave it to their caller to try again.
        return lambda: all(
            host.sh(f"for try in $(seq 100); do N={n}; export N; {script} && exit; sleep 0.1; done; exit 1") is not None
            for n in range(1, rounds + 1)
        )

    jobs = [lambda team=team: log_in(team) for team in teams]
    jobs += map(
        repeat,
        [
            "useradd new$N",
            "chage -W $N x$N",
            "EDITOR=/tmp/editor VISUAL=/tmp/editor vipw -q -s",
            "printf 'zebra %s\\n' $N $N | passwd alice",
        ],
    )
    with ThreadPoolExecutor(len(jobs)) as pool:
        assert list(pool.map(lambda job: job(), jobs)) == [True] * len(jobs)

    rows = {row[0]: row for row in (line.split(":") for line in host.path("/etc/shadow").read_text().splitlines())}
    for n in range(1, rounds + 1):
        assert (f"new{n}" in rows, rows[f"x{n}"][5], rows[f"z{n}"][6]) == (True, str(n), str(n))
    assert host.works("alice", f"zebra {rounds}")
    # Each login either wrote its record, which no other writer has undone, or logged that it gave up.
    written = set(re.findall(r"imported password of (\w+) is now", "\n".join(login.log for login in logins)))
    assert written
    assert written == {user for team in teams for user in team if "$2$" in rows[user][1]}
    assert all(map(log_in, teams))


def test_the_account_tools_keep_the_longest_field_whole(protected):
    host = protected
    field = host.field("alice").replace("$$$", f"${'0' * 16}.{'ab' * 16}$$")
    longest = re.sub(r"\$6\$.*\$", lambda _: "$6$" + "s" * 380 + "$", field)
    host.run("useradd", "-m", "-p", longest, "carol").ok()
    host.run("usermod", "-p", field, "alice").ok()
    report = host.run("pwck", "-r").out
    assert "alice" not in report
    assert "carol" not in report
    for command in (
        "pwck -s",
        "chage -W 9 carol; chage -W 9 alice",
        "usermod -L carol; usermod -U carol",
        "passwd -l carol; passwd -u carol",
        "usermod -c Someone carol",
        "chfn -f Other carol; chsh -s /bin/bash carol",
        "useradd dave; userdel dave",
        "echo 'u newcomer -' | systemd-sysusers -; grep -q ^newcomer: /etc/shadow",
    ):
        host.sh(command)
        assert (host.field("alice"), host.field("carol")) == (field, longest), command

    host.sh("pwunconv")
    assert not host.path("/etc/shadow").exists()
    assert f"carol:{longest}:" in host.path("/etc/passwd").read_text()
    assert su(host, "alice", "right horse")
    assert not su(host, "alice", "wrong")
    report = json.loads(host.run("crooked-passwd", "--check", "--json").out)["findings"]
    (remedy,) = {finding["remedy"] for finding in report if finding["kind"] == "record-in-passwd"}
    host.sh(remedy)
    assert (host.field("alice"), host.field("carol")) == (field, longest)
    assert su(host, "alice", "right horse")


@pytest.mark.host_has("accounts")
def test_accountsservice_takes_the_field_for_a_password_and_keeps_it_whole(protected):
    host, field = protected, protected.field("alice")
    host.sh("mkdir -p /run/dbus; dbus-daemon --system --fork")
    host.sh("/usr/libexec/accounts-daemon >/dev/null 2>&1 </dev/null &")
    user = f"org.freedesktop.Accounts /org/freedesktop/Accounts/User{host.uid('alice')} org.freedesktop.Accounts.User"
    find = "busctl call org.freedesktop.Accounts /org/freedesktop/Accounts org.freedesktop.Accounts FindUserByName s alice"
    eventually(lambda: host.run("sh", "-c", find).status == 0)
    # A password mode of 0 means that the account has an ordinary password.
    assert host.sh(f"busctl get-property {user} Locked PasswordMode").split() == ["b", "false", "i", "0"]
    host.sh(f"busctl call {user} SetRealName s Alice; busctl call {user} SetLocked b true")
    assert host.field("alice") == "!" + field
    assert not host.works("alice", "right horse")
    host.sh(f"busctl call {user} SetLocked b false")
    assert host.field("alice") == field
    assert host.works("alice", "right horse")


def test_logins_changes_rotations_and_usermod_at_once_lose_nothing(host):
    rounds = 12
    host.sh("printf 'ENCRYPT_METHOD YESCRYPT\\nYESCRYPT_COST_FACTOR 1\\n' >> /etc/login.defs")
    for name in ("by-module", "by-tool", "aged", "toggled"):
        host.add_user(name, "unix")
        host.enroll(name, "password 0")
    host.add_user("kept", "unix")
    host.enroll("kept", "right horse", "--keep-unix")
    alice = host.uid("alice")

    def log_in(user, password, **caller):
        return lambda _: host.pam(user, "auth", answer=password, repeat=6, **caller).results == [0] * 6

    def change_by_module(n):
        # Logins with the old password, and the upgrades that they start, race with the change.
        with ThreadPoolExecutor() as racing:
            racing.submit(host.pam, "by-module", "auth", answer=f"password {n - 1}", repeat=3)
            changed = host.pam("by-module", "change", [f"password {n}"] * 2).result == 0
        return changed and host.works("by-module", f"password {n}")

    def change_by_tool(n):
        return host.enroll("by-tool", f"password {n}") and host.works("by-tool", f"password {n}")

    def succeeds(script):
        return lambda n: host.run("sh", "-ec", script.format(n=n)).ok() is not None

    jobs = [
        log_in("alice", "right horse"),
        log_in("alice", "right horse", uid=alice),
        log_in("kept", "right horse"),
        log_in("aged", "password 0"),
        log_in("bob", "old bob"),
        change_by_module,
        change_by_tool,
        succeeds("crooked-passwd --rotate"),
        succeeds("usermod -f {n} aged; useradd new{n}; echo x | crooked-passwd --stdin new{n}"),
        succeeds("usermod -L toggled; usermod -e {n} toggled; crooked-passwd -u toggled"),
    ]
    with ThreadPoolExecutor(len(jobs)) as pool:
        outcomes = list(pool.map(lambda job: all(job(n) for n in range(1, rounds + 1)), jobs))
    assert outcomes == [True] * len(jobs)

    assert host.sh("getent shadow aged | cut -d: -f7; getent shadow toggled | cut -d: -f8").split() == [str(rounds)] * 2
    assert host.works("by-module", f"password {rounds}")
    assert host.works("by-tool", f"password {rounds}")
    assert host.works("toggled", "password 0")
    assert all(host.works(f"new{n}", "x") for n in range(1, rounds + 1))


@pytest.mark.parametrize("spoil", ["mount -o remount,ro /etc", "! cat /dev/zero > /etc/filler"])
def test_a_login_with_an_upgrade_due_works_when_etc_is_read_only_or_full(host, spoil):
    host.sh("crooked-passwd --rotate; mount -t tmpfs -o size=$(($(du -sm /etc | cut -f1) + 8))m,mode=755 none /mnt")
    host.sh(f"cp -a /etc/. /mnt; mount --move /mnt /etc; {spoil}")
    field = host.field("alice")
    assert host.works("alice", "right horse")
    assert not host.works("alice", "wrong")
    assert host.pam("alice", "change", ["new horse"] * 2).result != Pam.SUCCESS
    assert host.works("alice", "right horse")
    assert host.field("alice") == field
