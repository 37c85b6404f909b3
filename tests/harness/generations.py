"""What a host that an earlier release has protected must keep through an upgrade or a downgrade, as a deb or as an rpm."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any

from .build import CHEAP, Result
from .host import Host
from .packages import current_r, finding_kinds
from .pam import Pam

_PASSWORDS = {"root": "new root", "alice": "right horse", "bob": "old bob", "removed": "unix again"}
_REPORTS = ("--status root", "--status locked", "--list", "--protect --dry-run", "--unprotect --dry-run", "--check")
# An upgrade draws a new R, and leaves records that have yet to follow it, or to move into shadow.
_FINDINGS_OF_AN_UPGRADE = ("old-randomness", "old-version", "bare-marker")
RESTART_ADVICE = "Restart long-running programs"
DOWNGRADE_WARNING = "crooked: WARNING: THIS DOWNGRADE"


def has_bare_marker(host: Host, user: str) -> bool:
    return bool(re.fullmatch(r"!*\*crooked\*[0-9a-f]{16}", host.field(user)))


def has_whole_field(host: Host, user: str) -> bool:
    return bool(re.match(r"!*\*crooked\*[0-9a-f]{16}\$", host.field(user)))


def assert_all_work(host: Host, passwords: Mapping[str, str]) -> None:
    for user, password in passwords.items():
        assert host.works(user, password), user


def assert_backup_opens(host: Host, backup: str, passwords: Mapping[str, str]) -> None:
    """The folder has an earlier release's shadow and store. They must open as they are, and after the move, and so must
    that shadow alone when it is restored over the moved store."""
    host.sh(f"rm -r /etc/crooked; cp -a {backup}/crooked {backup}/shadow /etc")
    marked = [user for user in passwords if has_bare_marker(host, user)]
    assert marked
    assert_all_work(host, passwords)
    host.sh("crooked-passwd --init")
    assert all(has_whole_field(host, user) for user in marked)
    assert_all_work(host, passwords)
    host.sh(f"cp -a {backup}/shadow /etc")
    assert_all_work(host, passwords)
    assert all(has_bare_marker(host, user) and not host.works(user, "another password") for user in marked)


def covers(new: Any, old: Any) -> bool:
    """Whether one JSON value has all that the other has. It may have further keys."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(key in new and covers(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return isinstance(new, list) and len(new) == len(old) and all(map(covers, new, old))
    return bool(new == old)


def _report(host: Host, words: str) -> Any:
    """The tool's JSON, without what may rightly differ: the prose, the R, and whether a step is still to be taken."""
    loose = {"problem", "advice", "reason", "changed", "randomness", "old_randomness"}

    def settled(pairs: dict[str, Any]) -> dict[str, Any]:
        if "findings" in pairs:
            pairs["findings"] = [finding for finding in pairs["findings"] if finding["kind"] not in _FINDINGS_OF_AN_UPGRADE]
        return {key: key if key in loose else value for key, value in pairs.items()}

    return json.loads(host.run("crooked-passwd", "--json", *words.split()).out, object_hook=settled)


def _behaviour(host: Host) -> dict[str, Any]:
    for user, password in _PASSWORDS.items():
        assert host.works(user, password), user
        assert not host.works(user, "wrong"), user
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


def assert_downgrade_warns_and_is_undone(host: Host, downgrade: Callable[[], Result], upgrade: Callable[[], Result]) -> None:
    """The host has this release, and alice is enrolled with "right horse". The downgrade is to 0.3.0."""
    host.enroll("bob", "kept horse", "--keep-unix", *CHEAP)
    # A copy of the system store's R spares the named store a draw of its own.
    host.sh(
        "mkdir -p -m 700 '/srv/mail users' '/srv/mail users/users'; cp -a /etc/crooked/current /etc/crooked/randomness /srv/mail*"
    )
    host.enroll("ann", "mail horse", "--store", "/srv/mail users", *CHEAP)
    host.service("mail", "auth required pam_crooked.so [store=/srv/mail users]", "auth required pam_crooked.so store=/srv/none")
    host.sh("rm -r /var/lib/crooked/randomness")  # the downgrade must not rely on a spare that is complete
    needed = host.path("/etc/crooked/randomness") / current_r(host).strip()

    warning = downgrade().err
    assert DOWNGRADE_WARNING in warning
    assert re.findall(r"^    (.*)", warning, re.M) == ["alice", "bob", "/srv/mail users"]
    assert not host.works("alice", "right horse")
    # 0.3.0 keeps every R while it finds a record's file that it cannot read.
    host.sh("rm /etc/pam.d/mail; mv /etc/crooked/users/bob /tmp; crooked-passwd --rotate; mv /tmp/bob /etc/crooked/users")
    assert not needed.exists()

    upgrade()
    assert_all_work(host, {"alice": "right horse", "bob": "kept horse"})
    assert needed.exists()
    assert not {"lost-randomness", "no-spare"} & set(finding_kinds(host))


def assert_nothing_is_left_dangling(host: Host) -> None:
    """No link that we made points to a file that has gone, and so userdel still succeeds."""
    assert host.sh("find /etc -xtype l -name '*crooked*'") == ""
    host.sh("useradd passing; userdel passing")
