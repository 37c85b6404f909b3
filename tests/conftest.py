"""The fixtures that all suites share, and which task of ./run each test belongs to."""

import os
import shutil
from collections import Counter

import pexpect
import pytest
from harness import layers
from harness.build import ENVIRONMENT
from harness.host import Host, why_no_host
from harness.stores import NamedStore, Tree, drawn_store
from harness.ways import make_logins_cheap


@pytest.fixture(autouse=True, scope="session")
def usual_umask():
    os.umask(0o022)


@pytest.fixture(scope="session")
def empty_store():
    return drawn_store()


@pytest.fixture
def store(tmp_path, empty_store):
    """A named store in which alice has the password "right horse"."""
    store = NamedStore(tmp_path)
    shutil.copytree(empty_store, store.path)
    store.set("alice", "right horse")
    return store


@pytest.fixture
def tree(tmp_path):
    return Tree(tmp_path / "tree")


@pytest.fixture
def ready_tree(tree):
    """A tree that has an empty store, so that its first enrolment does not wait a second for the watchdog."""
    tree.make_ready()
    return tree


@pytest.fixture(scope="session")
def start_host():
    """start_host(layers.installed, "services") is a new host, to be used in a `with`."""
    if reason := why_no_host():
        pytest.skip(reason)

    def start(layer, *extras):
        host = Host(layer(*extras))
        host.install_test_programs()
        return host

    return start


@pytest.fixture
def extras(request):
    """The further packages that a test asks for with the mark `host_has`."""
    mark = request.node.get_closest_marker("host_has")
    return mark.args if mark else ()


@pytest.fixture
def bare_host(start_host, extras):
    """The login programs, and the accounts alice and bob with the passwords "old alice" and "old bob"."""
    with start_host(layers.bare, *extras) as host:
        yield host


@pytest.fixture
def host(start_host, extras):
    """alice is enrolled with "right horse". bob is not enrolled, and has the Unix password "old bob"."""
    with start_host(layers.installed, *extras) as host:
        host.enroll("alice", "right horse")
        yield host


@pytest.fixture
def cheap_host(start_host, extras):
    """The same with cheap hashes and no delays, for tests that log in many times. The PAM service "ours" has only the module."""
    with start_host(layers.installed, *extras) as host:
        make_logins_cheap(host)
        host.enroll("alice", "right horse")
        yield host


@pytest.fixture
def terminal():
    """Runs a command on a terminal of the host, and answers each expected prompt. Gives its status and output."""

    def converse(host, command, *dialogue):
        words = [*map(str, host.enter), "script", "-qec", command, "/dev/null"]
        child = pexpect.spawn(words[0], words[1:], env=ENVIRONMENT | {"SHELL": "/bin/sh"}, encoding="utf-8", timeout=60)
        output = ""
        for prompt, answer in dialogue:
            child.expect(prompt)
            output += child.before + child.after
            child.sendline(answer)
        output += child.read()
        child.close()
        return child.exitstatus, output

    return converse


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        on_host = "start_host" in item.fixturenames
        if on_host:
            item.add_marker(pytest.mark.host)
        if on_host or item.path.parent.name == "pam_stacks":
            item.add_marker(pytest.mark.distribution)
        if item.get_closest_marker("packages") or (on_host and not item.get_closest_marker("quick")):
            item.add_marker(pytest.mark.test_all)
        if item.get_closest_marker("traces_worker") and os.geteuid() != 0:
            item.add_marker(pytest.mark.skip(reason="only root may look inside the worker"))


def pytest_terminal_summary(terminalreporter):
    """Says in one line which tests could not run here."""
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in terminalreporter.stats.get("skipped", []))
    if reasons:
        parts = [f"{count} because {' '.join(reason.split())}" for reason, count in reasons.most_common()]
        terminalreporter.write_line(f"Tests left out: {'; '.join(parts)}.")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.skipped and os.environ.get("CROOKED_FAIL_ON_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"skipped, and CROOKED_FAIL_ON_SKIP is set: {report.longrepr[2]}"
