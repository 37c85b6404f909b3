"""What one user of a throwaway host can do to crowd its service, and the callers that depend on that service."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from .build import BUILD, SOURCE, Word, start
from .host import Host
from .protocol import SOCKET, Request, Verb

NO_NEW_PRIVILEGES = ["setpriv", "--no-new-privs"]


def confinement(host: Host) -> list[Word]:
    """A command that runs a root daemon under a filter that forbids cells. Such a daemon has cells only from the service."""
    return [host.copy_in(BUILD / "tests/filtered"), "kill", "privileged"]


def callers(host: Host, user: str = "alice") -> list[dict[str, object]]:
    """pam_client's settings for root, a confined daemon and a locker."""
    return [{}, {"under": confinement(host)}, {"under": NO_NEW_PRIVILEGES, "uid": host.uid(user)}]


@contextmanager
def flood(host: Host, user: str, *kinds: str, path: str = SOCKET) -> Iterator[None]:
    """The kinds are "hang-up" and "queue" of programs/flood.py, "slow_waker", and "chsh", which has passwd replaced in a loop."""
    script = host.copy_in(SOURCE / "tests/programs/flood.py")
    host.path("/tmp/status-request").write_bytes(Request(Verb.STATUS, user).packed(host))
    host.path("/tmp/status-request").chmod(0o644)
    host.service("chsh", "auth sufficient pam_permit.so", "account sufficient pam_permit.so")
    host.path("/etc/pam.d/chsh").chmod(0o644)
    chsh = "(while chsh -s /bin/bash; chsh -s /bin/sh; [ ! -e /tmp/calm ]; do :; done; rm /tmp/calm) >/dev/null 2>&1 &"
    with ExitStack() as running:
        for kind in kinds:
            command = ["/usr/bin/python3", "-IS", script, path, kind, "/tmp/status-request"]
            if kind == "slow_waker":
                command = [host.copy_in(BUILD / "tests/slow_waker"), path]
            if kind == "chsh":
                command = ["sh", "-c", f"{chsh} echo flooding; cat; touch /tmp/calm; wait"]
            process = running.enter_context(
                start([*host.enter, "setpriv", "--reuid", user, "--regid", user, "--clear-groups", *command])
            )
            assert process.stdout
            assert process.stdout.readline() == "flooding\n"
        yield
