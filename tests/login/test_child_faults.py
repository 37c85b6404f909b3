"""A system call fails in one of the programs that a login starts: a cell, or whatever stands between it and the module."""

import pytest
from harness.build import run
from harness.faults import Place, calls, injecting, tracing_all
from harness.pam import Pam, Transcript

pytestmark = pytest.mark.plain_build


def test_a_fault_reaches_the_one_program_that_it_is_aimed_at(tmp_path):
    log = tmp_path / "trace"
    command = ["sh", "-c", "/bin/echo first; sh -c '/bin/echo second; true'; /bin/echo third"]
    run(*tracing_all(log), *command).ok()
    ((name, place, _),) = (call for call in calls(log.read_text()) if call[0] == "write" and "second" in call[2])
    assert place == Place("echo", "second", place.number, 1)

    failed = run(*injecting(log, name, place, "ENOSPC"), *command)
    assert failed.out == "first\nthird\n"
    assert "No space left" in failed.err
    assert "(INJECTED)" in log.read_text()
    killed = run(*injecting(log, name, place, "KILL"), *command)
    assert (killed.status, killed.out) == (-9, "first\n")


def sweep(store, log, password):
    """Logs in once for each call of the login's other programs, which fails. Gives each call with the login's results."""
    client = store.client("alice")
    assert Transcript(run(*tracing_all(log), *client, stdin=password + "\n")).results == [Pam.AUTH_ERR]
    struck = set()
    for name, place, line in calls(log.read_text()):
        if place.program != "pam_client" and name not in ("exit", "exit_group"):
            login = run(*injecting(log, name, place, "ENOMEM"), *client, stdin=password + "\n")
            if "(INJECTED)" in log.read_text():
                struck.add((place.program, place.argument, name))
            yield line, Transcript(login).results
    for call in ("openat", "prctl"):  # each of the three cells was reached, as it loaded its library and locked itself
        assert len({argument for program, argument, name in struck if (program, name) == ("crooked-cell", call)}) == 3


@pytest.mark.traces_worker
def test_a_wrong_password_is_refused_whichever_call_fails_in_a_cell(store, tmp_path):
    # Whatever the module passes on gets in.
    store.configure(control="[success=done user_unknown=ignore ignore=ignore default=bad]", after="auth required pam_permit.so\n")
    assert store.works("stranger", "wrong")
    seen = set()
    for line, results in sweep(store, tmp_path / "trace", "wrong"):
        assert len(results) == 1, line
        assert results != [Pam.SUCCESS], line
        seen.update(results)
    assert {Pam.AUTH_ERR, Pam.AUTHINFO_UNAVAIL} <= seen
    assert store.works("alice", "right horse")
