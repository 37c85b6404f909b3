"""What a host that version 0.2.0 protected must keep through an upgrade or a downgrade, as a deb or as an rpm."""

import json
from typing import Any

from .host import Host
from .pam import Pam

_PASSWORDS = {"root": "new root", "alice": "right horse", "bob": "old bob", "removed": "unix again"}
_REPORTS = ("--status root", "--status locked", "--list", "--protect --dry-run", "--unprotect --dry-run", "--check")


def covers(new: Any, old: Any) -> bool:
    """Whether one JSON value has all that the other has. It may have further keys."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(key in new and covers(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return isinstance(new, list) and len(new) == len(old) and all(map(covers, new, old))
    return bool(new == old)


def _report(host: Host, words: str) -> Any:
    """The tool's JSON, without what may rightly differ: the prose, and whether the daily check is still to be turned on."""
    loose = {"problem", "advice", "reason", "changed"}

    def settled(pairs: dict[str, Any]) -> dict[str, Any]:
        return {key: key if key in loose else value for key, value in pairs.items()}

    return json.loads(host.run("crooked-passwd", "--json", *words.split()).out, object_hook=settled)


def _behaviour(host: Host) -> dict[str, Any]:
    for user, password in _PASSWORDS.items():
        assert host.works(user, password) and not host.works(user, "wrong"), user
    assert not host.works("locked", "old locked")
    codes = host.pam("alice", "auth auth auth", ["wrong"] * 3, "by-hand").results
    codes += [host.pam(user, "auth", [password], "by-hand").result for user, password in _PASSWORDS.items()]
    assert codes == [Pam.AUTH_ERR, Pam.AUTH_ERR, Pam.MAXTRIES, 0, 0, 0, Pam.USER_UNKNOWN]
    return {words: _report(host, words) for words in _REPORTS}


def protect_with_0_2_0(host: Host, module: str) -> dict[str, Any]:
    """Gives a host that has 0.2.0 an account of each kind, and a line written by hand. Returns the tool's reports."""
    for user in ("locked", "removed"):
        host.add_user(user, f"old {user}")
    host.sh("usermod -L locked; crooked-passwd --protect")
    for user in ("root", "alice"):
        host.enroll(user, _PASSWORDS[user])
    host.run("crooked-passwd", "--stdin", "--remove", "removed", stdin=_PASSWORDS["removed"]).ok()
    host.service("by-hand", f"auth required {module} nodelay")
    return _behaviour(host)


def assert_same_behaviour(host: Host, before: dict[str, Any]) -> None:
    for words, report in _behaviour(host).items():
        assert covers(report, before[words]), (words, report, before[words])


def assert_nothing_is_left_dangling(host: Host) -> None:
    """No link that we made points to a file that has gone, and so userdel still succeeds."""
    assert host.sh("find /etc -xtype l -name '*crooked*'") == ""
    host.sh("useradd passing; userdel passing")
