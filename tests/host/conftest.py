"""These fixtures give each test a throwaway host, with or without crooked, and a terminal on that host."""

import pexpect
import pytest
from harness import layers
from harness.build import ENVIRONMENT
from harness.host import Host, why_no_host
from harness.ways import make_logins_cheap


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
