"""What a program sees through a whole PAM stack: the same calls, with and without our lines."""

from collections.abc import Sequence
from dataclasses import dataclass

from .host import Host
from .pam import Pam, Transcript, answer_lines, client_words
from .unix import set_minimum_age, unix_hash

OLD, NEW = "right horse", "gW7#rq9-Lz2v"
READ_ONLY_ETC = ("unshare", "--mount", "sh", "-c", 'mount --bind -o ro /etc /etc && exec "$@"', "-")


@dataclass
class Call:
    steps: str
    typed: Sequence[str]
    caller: str = "root"  # or "ruid", as in passwd; or "uid", as in a screen locker
    prepare: str = ""  # a shell command, in which $0 is the account
    under: Sequence[str] = ()  # a command that runs the program
    conversation: str = ""


LOGINS = {
    "right": Call("auth setcred", [OLD]),
    "wrong": Call("auth", ["wrong"]),
    "empty": Call("auth", [""]),
    "no answer": Call("auth", []),
    "a failed conversation": Call("auth", [], conversation="fail"),
    "many tries": Call("auth auth auth auth auth", [*"abcd", OLD]),
    "locked": Call("auth", [OLD], prepare="usermod -L $0 || true"),
    "a locker": Call("auth auth auth auth", [*"abc", OLD], "uid"),
    "a locker that can start no process": Call("auth", ["wrong"], "uid", under=("prlimit", "--nproc=0")),
    "a damaged password": Call("auth", [OLD], prepare="sed -i '/^bob:/s/[$]y[$]/$?$/; /^alice:/s/[0-9a-f]:/:/2' /etc/shadow"),
}
CHANGES = {
    "a change": Call("change auth", [OLD, NEW, NEW, NEW], "ruid"),
    "a change by root": Call("change auth", [NEW] * 3),
    "a forced change": Call("change-expired", [OLD, NEW, NEW], prepare="chage -d 0 $0 || true"),
    "a wrong old password": Call("change", ["wrong"], "ruid"),
    "no old password": Call("change", [], "ruid"),
    "no new password": Call("change", [OLD], "ruid"),
    "a mismatch": Call("change", [OLD, *[NEW, "other"] * 3], "ruid"),
    "a poor choice first": Call("change", [OLD, "x", "x", NEW, NEW], "ruid"),
    "too soon": Call("change", [OLD], "ruid", set_minimum_age("$0", 5)),
    "a read-only /etc": Call("change", [NEW, NEW], under=READ_ONLY_ETC),
    "a change without privileges": Call("change", [OLD, NEW, NEW], "uid"),
}

# alice is enrolled and bob is not. Without our lines, bob stands for both.
ACCOUNTS = {"enrolled": ("alice", "bob"), "not enrolled": ("bob", "bob"), "unknown": ("stranger", "stranger")}
Seen = tuple[list[int], list[tuple[str, str]]]


def give_twins_one_password(host: Host) -> None:
    """Call this once, on a host where alice is enrolled with OLD."""
    host.run("usermod", "-p", unix_hash(OLD, "$y$j75$saltsaltsaltsalt$"), "bob").ok()
    host.sh("mkdir /tmp/before; cp -a /etc/shadow /etc/crooked /tmp/before")


def _see(host: Host, service: str, user: str, call: Call) -> Seen:
    host.run("sh", "-ec", f"rm -rf /etc/crooked /run/faillock/*; cp -a /tmp/before/* /etc; {call.prepare}", user).ok()
    settings: dict[str, object] = {} if call.caller == "root" else {call.caller: host.uid(user)}
    if call.conversation:
        settings["conversation"] = call.conversation
    words = client_words(service, user, call.steps, settings)
    transcript = Transcript(host.run(*call.under, "/opt/test/pam_client", *words, stdin=answer_lines(call.typed)))
    assert len(transcript.results) == len(call.steps.split()), transcript
    return transcript.results, [(kind, text.replace(user, "USER")) for kind, text in transcript.dialogue]


def differences(host: Host, stock: str, ours: str, calls: dict[str, Call]) -> dict[tuple[str, str], tuple[Seen, Seen]]:
    """For each call and kind of account that differ, the codes and the dialogue of the two services."""
    found = {}
    for name, call in calls.items():
        without: dict[str, Seen] = {}
        for kind, (user, twin) in ACCOUNTS.items():
            if kind == "unknown" and call.caller != "root":
                continue
            if twin not in without:
                without[twin] = _see(host, stock, twin, call)
            seen = _see(host, ours, user, call)
            if seen != without[twin]:
                found[name, kind] = (without[twin], seen)
    return found


def unlisted(found: dict[tuple[str, str], tuple[Seen, Seen]]) -> list[str]:
    """The differences that pam_crooked(8) does not list, one to a line."""
    lines = []
    for (name, kind), ((stock_codes, stock_dialogue), (codes, dialogue)) in found.items():
        same_failure = kind == "enrolled" and codes == stock_codes == [Pam.AUTHTOK_ERR]
        ends_early = dialogue == stock_dialogue[: len(dialogue)]
        greets_twice = same_failure and dialogue == [*stock_dialogue, ("info", "Changing password for USER.")]
        cannot_write = same_failure and ends_early and name in ("a read-only /etc", "a change without privileges")
        has_one_try = (name, kind) == ("a poor choice first", "not enrolled") and ends_early and codes == [Pam.AUTHTOK_ERR]
        if not (greets_twice or cannot_write or has_one_try):
            lines.append(f"{name}, {kind}: {stock_codes} {stock_dialogue} became {codes} {dialogue}")
    return lines
