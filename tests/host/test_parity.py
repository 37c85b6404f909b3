"""One table of cases, run against pam_unix and against pam_crooked. pam_crooked(8) lists the differences."""

import re
from dataclasses import dataclass, field

import pytest
from harness.pam import Pam
from harness.unix import unix_hash

OLD, NEW = "right horse", "fresh zebra 7"


@dataclass
class Case:
    steps: str
    typed: list
    results: list  # of both; where we differ on purpose, only ours
    caller: str = "root"  # or "ruid", as in passwd; or "uid", as in a screen locker
    prepare: str = "true"
    options: str = ""
    settings: dict = field(default_factory=dict)
    name: str = "alice"
    differs: bool = False


CASES = {
    "right": Case("auth setcred", [OLD], [0, 0]),
    "wrong": Case("auth", ["wrong"], [Pam.AUTH_ERR], settings={"rhost": "192.0.2.7", "ruser": "eve"}),
    "empty": Case("auth", [""], [Pam.AUTH_ERR]),
    "no delay": Case("auth", ["wrong"], [Pam.AUTH_ERR], options="nodelay"),
    "third failure": Case("auth auth auth", list("abc"), [Pam.AUTH_ERR, Pam.AUTH_ERR, Pam.MAXTRIES]),
    "locked": Case("auth", [OLD], [Pam.AUTH_ERR], prepare="usermod -L alice"),
    "unknown": Case("auth", [OLD], [Pam.USER_UNKNOWN], name="stranger"),
    "no answer": Case("auth", [], [Pam.AUTHTOK_ERR]),
    "no first pass": Case("auth", [OLD], [Pam.AUTH_ERR], options="use_first_pass"),
    "locker": Case("auth auth", ["wrong", OLD], [Pam.AUTH_ERR, 0], "uid"),
    "root changes": Case("change auth", ["x", "x", "x"], [0, 0]),
    "root unlocks by changing": Case("change auth", [NEW] * 3, [0, 0], prepare="usermod -L alice"),
    "root ignores the minimum age": Case("change", [NEW] * 2, [0], prepare="chage -m 5 alice"),
    "user changes": Case("change auth", [OLD, NEW, NEW, NEW], [0, 0], "ruid"),
    "silently": Case("change", [OLD, "x", "x", NEW, NEW], [0], "ruid", settings={"silent": 1}),
    "token type": Case("change", [OLD, NEW, NEW], [0], "ruid", options="authtok_type=LOCAL"),
    "wrong old password": Case("change", ["wrong"], [Pam.AUTH_ERR], "ruid"),
    "locked user": Case("change", [OLD], [Pam.AUTH_ERR], "ruid", "usermod -L alice"),
    "mismatch": Case("change", [OLD, NEW, "other"], [Pam.TRY_AGAIN], "ruid"),
    "three bad choices": Case("change", [OLD, "", "", OLD, OLD, "short", "short"], [Pam.AUTHTOK_ERR], "ruid"),
    "minlen": Case("change", [OLD, NEW, NEW, NEW * 2, NEW * 2], [0], "ruid", options="minlen=20"),
    "no token from above": Case("change", [OLD], [Pam.AUTHTOK_ERR], "ruid", options="use_authtok"),
    "too soon": Case("change", [OLD], [Pam.AUTHTOK_ERR], "ruid", "chage -m 5 alice"),
    "forced": Case("change-expired auth", [OLD, NEW, NEW, NEW], [0, 0], prepare="chage -m 5 -d 0 alice"),
    "inactive": Case("change", [OLD], [Pam.AUTHTOK_EXPIRED], "ruid", "chage -d 9 -M 1 -I 1 alice"),
    "account expired": Case("change", [OLD], [Pam.ACCT_EXPIRED], "ruid", "chage -E 1 alice"),
    "change for an unknown name": Case("change", [], [Pam.USER_UNKNOWN], name="stranger"),
    "not expired": Case("change-expired auth", [OLD, NEW, NEW, NEW], [0, 0], differs=True),
    "unprivileged change": Case("change", [OLD, NEW, NEW], [Pam.PERM_DENIED], "uid", differs=True),
}


def first_failure(transcript):
    return re.findall(r"<5> pam_\w+(\(.*authentication failure;.*)", transcript.log)[:1]


@pytest.mark.parametrize("name", CASES)
def test_codes_prompts_and_log_lines_are_pam_unixs(host, name):
    case = CASES[name]

    def run_with(module):
        host.service("compared", *(f"{group} required {module} {case.options}" for group in ("auth", "password")))
        host.sh(case.prepare)
        caller = {} if case.caller == "root" else {case.caller: host.uid("alice")}
        return host.pam(case.name, case.steps, case.typed, "compared", **caller, **case.settings)

    ours = run_with("pam_crooked.so")
    host.sh("userdel alice")
    host.run("useradd", "-p", unix_hash(OLD), "-u", host.sh("stat -c %u /home/alice").strip(), "alice").ok()
    unix = run_with("pam_unix.so")
    if case.differs:
        assert ours.results == case.results and "New password: " in unix.prompts and "New password: " not in ours.prompts
    else:
        assert ours.results == unix.results == case.results
        assert ours.dialogue == unix.dialogue
        assert first_failure(ours) == first_failure(unix)
        if case.steps == "auth":
            assert len(ours.of("delay")) == len(unix.of("delay"))
