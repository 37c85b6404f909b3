"""Each system call of a login fails in turn, by each way. A wrong password must never pass, and never reach pam_unix.

login/test_child_faults.py does the same to the cells.
"""

import re
from itertools import dropwhile, takewhile

import pytest
from harness.faults import calls, injecting, tracing_all
from harness.pam import Pam, Transcript
from harness.processes import eventually
from harness.protocol import ROOT_SOCKET
from harness.ways import Service, Way, log_in, set_protection, stored, ways_after_prompt

pytestmark = pytest.mark.plain_build
LOG = "/tmp/trace"
# What is passed on gets in at once, as it would with pam_unix and a crypt that has a backdoor.
STACK = (
    "auth [success=done user_unknown=ignore module_unknown=ignore ignore=ignore default=die] pam_crooked.so nodelay debug",
    "auth required pam_permit.so",
)
# These cannot fail, or do their work even when they report a failure.
INFALLIBLE = re.compile(r"exit|exit_group|rt_sigreturn|futex|get(e?[ug]id|p?pid)|umask|rt_sigprocmask|rt_sigtimedwait|close")


@pytest.fixture
def host(cheap_host):
    cheap_host.service("open", *STACK)
    assert log_in(cheap_host, "bob", service="open").result == Pam.SUCCESS
    set_protection(cheap_host, "protected")
    return cheap_host


def targets(host, user, program, first):
    """The program's calls in the trace, from the first one whose line has that text."""
    own = (call for call in calls(host.path(LOG).read_text()) if call[1].program == program)
    chosen = [call for call in dropwhile(lambda call: first not in call[2], own) if not INFALLIBLE.fullmatch(call[0])]
    # The login of bob, who has a Unix hash, differs from alice's in what it reads.
    return [call for call in chosen if user == "alice" or "/etc/" in call[2]]


class Sweep:
    def __init__(self, host):
        self.host, self.before, self.results, self.struck = host, stored(host), set(), 0

    def judge(self, login, line):
        if "PAM audit_" in login.log:
            return  # this run made fewer calls than the traced one, so the fault struck libpam's audit, after the module
        assert login.results in ([Pam.AUTH_ERR], [Pam.AUTHINFO_UNAVAIL]), (line, login)
        self.results.update(login.results)
        self.struck += "(INJECTED)" in self.host.path(LOG).read_text()

    def finish(self, *expected):
        assert self.results >= set(expected)
        assert self.struck > 50
        assert stored(self.host) == self.before


@pytest.mark.parametrize("name", ["service for a locker", "worker", "helper"])
def test_a_call_fails_in_the_module_or_in_the_program_that_it_starts(host, name):
    way, sweep = Way(host, name), Sweep(host)
    for user in ("alice", "bob"):
        assert way.log_in(user, "wrong", tracing_all(LOG), "open").result == Pam.AUTH_ERR
        # The module's first act is to look for crookedd. pam_client's reads and writes and libpam's audit are left alone.
        own = takewhile(lambda call: "NETLINK_AUDIT" not in call[2], targets(host, user, "pam_client", "/crookedd"))
        chosen = [call for call in own if call[0] not in ("read", "write")]
        chosen += targets(host, user, "crookedd", "umask(") + targets(host, user, "crooked-chkpwd", "SIGCHLD")
        for call, place, line in chosen:
            under = injecting(LOG, call, place, "ENOMEM")
            sweep.judge(log_in(host, user, "wrong", under=under, service="open", **way.caller(user)), line)
    if way.service:  # a locker whose call to the service has failed goes on to the helper, and gets a verdict there
        assert Pam.AUTH_ERR in sweep.results
        assert sweep.struck > 20
    else:
        sweep.finish(Pam.AUTH_ERR, Pam.AUTHINFO_UNAVAIL)


def test_a_call_fails_in_the_service(host):
    sweep, ways = Sweep(host), set()

    def login_with_service_under(command, user):
        service = Service(host, command)
        # A call that the listener's timer restarts counts twice, so the fault may strike early, in the ready worker.
        service.knock(ROOT_SOCKET)
        eventually(lambda: service.ready_worker(ROOT_SOCKET) or "(INJECTED)" in host.path(LOG).read_text())
        login = log_in(host, user, "wrong", service="open")
        service.stop()
        ways.update(ways_after_prompt(login))
        return login

    for user in ("alice", "bob"):
        assert login_with_service_under(tracing_all(LOG), user).result == Pam.AUTH_ERR
        for call, place, line in targets(host, user, "crookedd", "accept4("):
            if "signalfd" in line and call == "read":
                continue  # the service would miss the signal that ends it
            sweep.judge(login_with_service_under(injecting(LOG, call, place, "ENOMEM"), user), line)
    sweep.finish(Pam.AUTH_ERR)
    assert ways == {"service", "worker"}  # root's own worker gives the verdict after the service has failed


@pytest.mark.parametrize("caller", ["root", "bob"])
def test_no_failing_system_call_lets_a_kept_hash_in(host, caller):
    host.enroll("bob", "right horse", "--keep-unix")
    # Without module_unknown=ignore, which gives the account to pam_unix if loading the module is what fails.
    host.service("strict", "auth [success=done user_unknown=ignore default=bad] pam_crooked.so", "auth required pam_permit.so")
    client = ["/opt/test/pam_client", *([f"uid={host.uid('bob')}"] if caller == "bob" else []), "strict", "bob", "auth"]
    host.run(*tracing_all("/tmp/trace"), *client, stdin="old bob\n")
    traced = list(calls(host.path("/tmp/trace").read_text()))
    first = next(i for i, (_, _, line) in enumerate(traced) if "/etc/passwd" in line)
    results = set()
    for call, place, _ in traced[first:]:
        # test_child_faults.py sweeps the cells, which costs less without a host. The number of futex calls varies from
        # run to run, so a fault that is meant for a wait could strike a wake-up, which the kernel never fails.
        if place.program != "crooked-cell" and call not in ("exit", "exit_group", "futex"):
            results.update(Transcript(host.run(*injecting("/tmp/trace", call, place, "EIO"), *client, stdin="old bob\n")).results)
    assert Pam.SUCCESS not in results
    assert {Pam.AUTH_ERR, Pam.AUTHINFO_UNAVAIL} <= results
