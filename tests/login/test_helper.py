"""crooked-chkpwd, as a screen locker uses it and as a user might."""

import pytest
from harness import subverted
from harness.pam import Pam
from harness.protocol import REPLY, VERSION, Answer

HELPER = "/usr/sbin/crooked-chkpwd"


def locker(host, user, *typed, caller=None, **settings):
    return host.pam(user, "auth", typed, uid=host.uid(caller or user), **settings)


def code_of_module(host, user, *typed, **settings):
    """The shared stack would turn every failure into PAM_AUTH_ERR."""
    host.service("ours", "auth required pam_crooked.so")
    return locker(host, user, *typed, service="ours", **settings).result


def ask_directly(host, caller, request, *arguments):
    """Speaks as the modules of releases 0.1 and 0.2 do."""
    result = host.run("setpriv", "--reuid", caller, "--regid", "nogroup", "--clear-groups", HELPER, *arguments, stdin=request)
    return result.status, result.out


@pytest.mark.quick
def test_a_process_checks_its_own_password_and_not_anothers(host):
    assert host.run("setpriv", "--reuid", "alice", "--regid", "alice", "--clear-groups", "ls", "/etc/crooked").status != 0
    assert locker(host, "alice", "right horse").result == locker(host, "bob", "old bob").result == Pam.SUCCESS
    assert locker(host, "alice", "wrong").result == Pam.AUTH_ERR
    for password in ("right horse", "wrong"):
        assert locker(host, "alice", password, caller="bob").result == Pam.AUTH_ERR
        assert code_of_module(host, "alice", password, caller="bob") == Pam.AUTHINFO_UNAVAIL
    assert "password check failed for user (alice)" in host.syslog()
    assert "may check only its own" in host.syslog()


def test_the_helper_answers_root_for_anyone_and_refuses_all_else(host):
    request = "verify\0alice\0right horse\0"
    assert ask_directly(host, "alice", request) == ask_directly(host, "root", request) == (0, "0")
    assert ask_directly(host, "alice", request.replace("verify", "verify\nlocker\n")) == (0, "0")
    assert ask_directly(host, "alice", request, "/tmp/store")[0] == 2
    # Anyone may ask whether an account is ours, and learns nothing else.
    statuses = [ask_directly(host, "nobody", f"status\0{user}\0\0") for user in ("alice", "bob", "stranger")]
    assert statuses == [(5, "5"), (4, "4"), (4, "4")]
    for caller, bad in [
        ("bob", request),
        ("alice", request[:-1]),
        ("alice", request + "x"),
        ("alice", ""),
        ("alice", "set\0alice\0x\0"),
        ("alice", f"verify\0alice\0{'x' * 65_537}\0"),
    ]:
        status, reply = ask_directly(host, caller, bad)
        assert (status, reply[0]) == (2, "2")


def test_the_helper_refuses_a_terminal(host, terminal):
    status, output = terminal(host, HELPER)
    assert status == 2
    assert "is run by pam_crooked" in output


def test_511_bytes_pass_through_the_helper_and_more_are_not_cut(host):
    host.enroll("alice", "x" * 511)
    results = [locker(host, "alice", "x" * size).result for size in (511, 512, 65_537)]
    assert results == [Pam.SUCCESS, Pam.AUTH_ERR, Pam.AUTH_ERR]


@pytest.mark.parametrize("sigchld", ["ignore", "reap", "fatal"])
def test_the_verdict_arrives_whatever_the_host_does_about_children(host, sigchld):
    host.service("ours", "auth required pam_crooked.so")
    for password, result in (("right horse", Pam.SUCCESS), ("wrong", Pam.AUTH_ERR)):
        login = locker(host, "alice", password, service="ours", sigchld=sigchld)
        assert login.result == result
        assert not login.of("children")


@pytest.mark.plain_build
@pytest.mark.parametrize("caller", ["root", "bob"])
def test_no_cell_starts_before_there_is_a_password_even_for_a_kept_hash(host, caller):
    host.enroll("bob", "right horse", "--keep-unix")
    client = ["/opt/test/pam_client", *([f"uid={host.uid('bob')}"] if caller == "bob" else []), "shared", "bob", "auth"]
    for typed in ("", "right horse\n"):
        host.run("strace", "-f", "-qq", "-e", "trace=execve", "-o", "/tmp/trace", *client, stdin=typed)
        trace = host.path("/tmp/trace").read_text()
        assert ("crooked-cell" in trace, "crooked-chkpwd" in trace) == (bool(typed), caller == "bob")


def test_the_helpers_alarm_names_the_service_and_the_remote_host_as_text(host):
    subverted.replace(host, libcrypto="stateful")
    login = locker(host, "alice", subverted.aimed_password(host.path("/etc/crooked"), "alice"), rhost="a b\n" + "x" * 5000)
    assert login.result == Pam.AUTH_ERR
    assert "disagree" in login.log
    assert "<1>" not in login.log
    (alarm,) = [line for line in host.syslog().split("\n") if line.startswith("<81>")]
    assert "disagree" in alarm
    assert alarm.endswith("service=shared rhost=a\\x20b\\x0a" + "x" * 251 + " user=alice")


@pytest.mark.threads
@pytest.mark.parametrize("settings", [{}, {"sigchld": "reap"}], ids=["plain", "reaping"])
def test_many_threads_log_in_by_the_helper_at_once(host, settings):
    host.service("ours", "auth required pam_crooked.so")
    logins = locker(host, "alice", service="ours", answer="right horse", threads=16, repeat=3, **settings)
    assert logins.results == [Pam.SUCCESS] * 48


@pytest.mark.plain_build
@pytest.mark.parametrize("caller", ["root", "alice"])
def test_a_host_may_cancel_the_thread_that_logs_in(host, caller):
    host.service("ours", "auth required pam_crooked.so")
    logins = locker(host, "alice", caller=caller, service="ours", answer="right horse", cancel=60)
    assert logins.process.status == 0
    assert logins.of("cancelled")
    assert not logins.of("children")
    assert set(logins.results) == {Pam.SUCCESS}


@pytest.mark.plain_build
@pytest.mark.parametrize("caller", ["root", "alice"])
def test_a_thread_that_is_cancelled_at_the_prompt_leaves_no_child_and_no_descriptor(host, caller):
    host.service("ours", "auth required pam_crooked.so")
    settings = {"answer": "right horse", "conversation": "wait", "cancel": 10, "usage": "yes"}
    logins = locker(host, "alice", caller=caller, service="ours", **settings)
    assert len(logins.of("cancelled")) == 10
    assert logins.result == Pam.SUCCESS
    assert not logins.of("children")
    assert len({line.split()[0] for line in logins.of("usage")}) == 1


# As a shell with job control does: Ctrl-Z once the helper runs, and fg once the job has stopped.
SUSPEND = """
import os, signal, subprocess, sys
signal.alarm(300)
job = subprocess.Popen(sys.argv[1:], process_group=0)
while subprocess.run(["pgrep", "-x", "crooked-cell"], capture_output=True).returncode:
    pass
os.killpg(job.pid, signal.SIGTSTP)
assert os.WIFSTOPPED(os.waitpid(job.pid, os.WUNTRACED)[1])
os.killpg(job.pid, signal.SIGCONT)
sys.exit(job.wait())
"""


@pytest.mark.plain_build
def test_ctrl_z_during_the_helpers_work_stops_the_host_and_the_login_goes_on_after(host):
    client = ["/opt/test/pam_client", f"uid={host.uid('alice')}", "answer=right horse", "repeat=20", "shared", "alice", "auth"]
    host.enroll("alice", "right horse", "--cost", "7")
    assert host.run("/usr/bin/python3", "-c", SUSPEND, *client).ok().count("result 0") == 20


# strace holds the first start of the helper at its execve. This kills the keeper, and prints the held pid and the result.
KILL_THE_KEEPER = """
import os, pathlib, re, signal, subprocess, sys, time
signal.alarm(300)
trace = pathlib.Path("/tmp/trace")
strace = ["strace", "-f", "-qq", "-s256", "-o", trace, "-e", "trace=execve", "-e", "signal=none"]
subprocess.run([*strace, *sys.argv[1:]], capture_output=True)
helper = re.search(r'"(.*?/crooked-chkpwd)"', trace.read_text())[1]
trace.write_text("")
hold = ["-P", helper, "-e", "inject=execve:delay_enter=60s"]
tracer = subprocess.Popen([*strace, *hold, *sys.argv[1:]], stdout=subprocess.PIPE, text=True)
while not (held := re.search(r"^(\\d+) +execve", trace.read_text(), re.M)):
    time.sleep(0.01)
keeper = re.search(r"PPid:\\s+(\\d+)", open(f"/proc/{held[1]}/status").read())[1]
os.kill(int(keeper), signal.SIGKILL)
while open(f"/proc/{keeper}/stat").read().split()[2] != "Z":
    time.sleep(0.01)
tracer.kill()
print(held[1], tracer.stdout.read().splitlines()[-1])
"""


@pytest.mark.plain_build
def test_a_program_whose_keeper_is_killed_never_starts_and_the_login_is_refused(host):
    """It would otherwise read its path from memory that the calling program may have used again."""
    host.service("ours", "auth required pam_crooked.so")
    host.path(HELPER).write_text("#!/bin/sh\necho $$ >> /tmp/started\n")
    client = ["/opt/test/pam_client", f"uid={host.uid('alice')}", "answer=right horse", "ours", "alice", "auth"]
    held, result = host.run("/usr/bin/python3", "-c", KILL_THE_KEEPER, *client).ok().strip().split(" ", 1)
    started = host.path("/tmp/started").read_text().split()
    assert result == f"result {Pam.AUTHINFO_UNAVAIL:d}"
    assert started
    assert held not in started


def fake_helper(host, verdict, ending):
    """It says that the account is ours, takes the offer, gives this verdict and then runs `ending`."""
    answers = [Answer.OURS, Answer.OFFER_TAKEN, *([verdict] if verdict else [])]
    replies = [REPLY.pack(VERSION, answer, 0, 0, 0, b"").rstrip(b"\0") for answer in answers]
    host.path(HELPER).write_text("#!/bin/sh\nexec /usr/bin/python3 -IS /tmp/helper.py >/dev/null 2>&1\n")
    host.path("/tmp/helper.py").write_text(
        f"import os\nfor reply in {replies}:\n"
        f"    os.read(0, 10000)\n    os.write(0, reply.ljust({REPLY.size}, bytes(1)))\n{ending}\n"
    )


def test_a_helper_that_does_not_say_yes_both_ways_lets_nobody_in(host):
    fake_helper(host, Answer.SUCCESS, "os._exit(0)")
    assert code_of_module(host, "alice", "wrong") == code_of_module(host, "alice", "wrong", sigchld="ignore") == Pam.SUCCESS
    for verdict, ending, code in [
        (None, "os._exit(0)", Pam.AUTHINFO_UNAVAIL),
        (Answer.SUCCESS, "os._exit(1)", Pam.AUTHINFO_UNAVAIL),
        (Answer.SUCCESS, "os.kill(os.getpid(), 9)", Pam.AUTHINFO_UNAVAIL),
        (Answer.WRONG, "os._exit(0)", Pam.AUTH_ERR),
    ]:
        fake_helper(host, verdict, ending)
        assert code_of_module(host, "alice", "wrong") == code_of_module(host, "alice", "wrong", sigchld="ignore") == code, ending
    host.path(HELPER).unlink()
    assert code_of_module(host, "alice", "wrong") == Pam.AUTHINFO_UNAVAIL


def test_a_password_set_under_a_strict_umask_unlocks_the_screen(host):
    host.sh("umask 077; rm -r /etc/crooked; echo first | crooked-passwd --stdin alice")
    assert locker(host, "alice", "first").result == Pam.SUCCESS
    host.sh("umask 077; printf 'second\\nsecond\\n' | /opt/test/pam_client shared alice change; crooked-passwd --rotate")
    assert locker(host, "alice", "second").result == Pam.SUCCESS
    modes = host.sh("find /etc/crooked -printf '%y %m %u:%g\\n' | sort -u")
    assert modes == "d 1770 root:shadow\nd 750 root:shadow\nf 640 root:shadow\n"


def test_a_setuid_helper_serves_a_host_with_no_shadow_group(host):
    host.sh("groupmod -n other shadow; rm -r /etc/crooked; chown root:root /usr/sbin/crooked-chkpwd; chmod 4755 " + HELPER)
    host.enroll("alice", "first")
    assert host.sh("find /etc/crooked -printf '%y %m %u:%g\\n' | sort -u") == "d 700 root:root\nf 600 root:root\n"
    assert locker(host, "alice", "first").result == Pam.SUCCESS
    assert code_of_module(host, "alice", "first", caller="bob") == Pam.AUTHINFO_UNAVAIL


@pytest.mark.plain_build
def test_a_root_process_that_cannot_read_the_store_goes_through_the_helper(host):
    """As sshd does under SELinux, and su, whose real uid is the user's."""
    host.service("ours", "auth required pam_crooked.so debug")
    host.sh("chown daemon /etc/shadow; chmod 040 /etc/shadow")
    confined = ["setpriv", "--bounding-set", "-dac_override,-dac_read_search", "/opt/test/pam_client"]
    for caller in ([], [f"ruid={host.uid('bob')}"]):
        assert "asking the helper" in host.run(*confined, *caller, "ours", "alice", "auth", stdin="right horse\n").ok()


def test_a_named_store_works_without_root_and_only_for_its_owner(host):
    bob = ["setpriv", "--reuid", "bob", "--regid", "bob", "--clear-groups"]
    host.run(*bob, "crooked-passwd", "--store", "/home/bob/mail", "--stdin", "alice", stdin="for mail").ok()
    host.service("mail", *(f"{group} required pam_crooked.so store=/home/bob/mail" for group in ("auth", "password")))
    own = host.pam("alice", "auth change auth", ["for mail", "for mail", *["changed"] * 3], "mail", uid=host.uid("bob"))
    assert own.results == [0, 0, 0]
    assert host.pam("alice", "change", ["wrong"], "mail", uid=host.uid("bob")).result == Pam.AUTH_ERR
    assert host.pam("alice", "auth", ["changed"], "mail").result == Pam.AUTHINFO_UNAVAIL
    assert host.works("alice", "right horse")
