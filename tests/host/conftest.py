import pexpect
import pytest
from harness.build import BUILD, ENVIRONMENT, SANITIZED, SOURCE, run
from harness.host import Host, why_no_host


def put_in_sanitized_build(host, stage):
    """In the deb's place. Only programs that have the sanitizers' runtime can then load the module."""
    run("cmake", "--install", BUILD, "--prefix", "/usr", env={"DESTDIR": str(stage)}).ok()
    host.sh("rm /usr/lib/*/libcrooked.so.*")
    for name in ("libcrooked.so.1", "pam_crooked.so", "crooked-chkpwd", "crooked-passwd"):
        source = next(path for path in stage.rglob(name) if "share" not in path.relative_to(stage).parts)
        host.copy_in(source, f"/{source.parent.relative_to(stage)}")
    host.sh("chmod 2755 /usr/sbin/crooked-chkpwd")


@pytest.fixture(scope="session")
def layers(tmp_path_factory):
    """A host with the login programs and the accounts alice and bob, and the same with the deb installed."""
    if reason := why_no_host():
        pytest.skip(reason)
    bare, installed = (tmp_path_factory.mktemp("layer") / "layer.tar" for _ in range(2))
    with Host() as host:
        for deb in (SOURCE / "build/host-packages").glob("*.deb"):
            host.copy_in(deb, "/tmp/debs")
        host.path("/usr/sbin/policy-rc.d").write_text("#!/bin/sh\nexit 101\n")
        host.sh("chmod 755 /usr/sbin/policy-rc.d; ! ls /tmp/debs || dpkg -i /tmp/debs/*.deb")
        host.sh("pam-auth-update --force --disable pwquality systemd; usermod -p '*' root")
        host.sh('echo "127.0.0.1 $(uname -n)" >> /etc/hosts; chmod 755 /opt')
        host.install_test_programs()
        for user in ("alice", "bob"):
            host.add_user(user, f"old {user}")
        host.save_layer(bare)
        host.install_deb().ok()
        host.sh("crooked-passwd --init")
        if SANITIZED:
            put_in_sanitized_build(host, tmp_path_factory.mktemp("stage"))
        host.save_layer(installed)
    return bare, installed


@pytest.fixture
def bare_host(layers):
    with Host(layers[0]) as host:
        yield host


@pytest.fixture
def host(layers):
    """alice is enrolled with "right horse". bob is not enrolled, and has the Unix password "old bob"."""
    with Host(layers[1]) as host:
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
