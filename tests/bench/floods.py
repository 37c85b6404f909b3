"""The rows for logins while another user floods the service, and for a user who guesses through it."""

from harness.floods import NO_NEW_PRIVILEGES, confinement, flood
from harness.host import Host
from harness.protocol import SOCKET, own_socket

from .logins import start_service
from .measure import compare, in_turns, login, print_row, unix_login, verdict

LOGINS = 31
GUESSERS = 16
GUESSES_OF_EACH = 10


def login_during_flood(host: Host) -> None:
    """The sampler stops if any login is refused."""
    host.add_user("mallory", "unused")
    start_service(host)
    root, locker = login("crooked", "alice"), login("crooked", "alice", f"uid={host.uid('alice')}")
    callers = {
        "root": root,
        "su": login("crooked", "alice", f"ruid={host.uid('bob')}"),
        "a confined daemon": root._replace(command=[*map(str, confinement(host)), *root.command]),
        "a locker": locker._replace(command=[*NO_NEW_PRIVILEGES, *locker.command]),
    }
    floods = {
        "connects and closes, and runs `chsh`": (("hang-up", "chsh"), SOCKET),
        "keeps requests queued": (("queue",), SOCKET),
        "makes connections that are slow to touch": (("slow_waker",), own_socket(host, "mallory")),
    }
    for name, (kinds, path) in floods.items():
        with flood(host, "mallory", *kinds, path=path):
            *ours, unix = in_turns(host, LOGINS, *callers.values(), unix_login(host))
        for caller, series in zip(callers, ours):
            compare(f"A login by {caller}, while a user {name}", series, "pam_unix", unix, 2)


def guesses_of_a_user(host: Host) -> None:
    """Under NoNewPrivileges every guess goes to the service. pam_unix gives a user's guesses to unix_chkpwd."""
    start_service(host)
    unix_login(host)
    ours, theirs = (
        login(service, user, f"uid={host.uid(user)}", f"repeat={GUESSES_OF_EACH}", password="wrong", status=1)._replace(
            copies=GUESSERS
        )
        for service, user in (("crooked", "alice"), ("unix", "bob"))
    )
    served, helped = in_turns(host, 1, ours._replace(command=[*NO_NEW_PRIVILEGES, *ours.command]), theirs)
    rates = [f"{GUESSERS * GUESSES_OF_EACH / side.median:.0f} a second" for side in (served, helped)]
    ratio = helped.median / served.median
    print_row(
        f"A user's guesses from {GUESSERS} processes",
        rates[0],
        "unix_chkpwd",
        rates[1],
        f"{ratio:.2f}×",
        "≤ 1.00×",
        verdict(ratio <= 1),
    )


ROWS = (login_during_flood, guesses_of_a_user)
