"""One table of cases, run against pam_unix and against pam_crooked. pam_crooked(8) lists the differences."""

import re
import time
from dataclasses import dataclass, field

import pytest
from harness.pam import Pam
from harness.unix import set_minimum_age, unix_hash

OLD, NEW, THIRD, FOURTH = "right horse", "fresh zebra 7", "third llama 8", "fourth okapi 9"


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
    "root ignores the minimum age": Case("change", [NEW] * 2, [0], prepare=set_minimum_age("alice", 5)),
    "user changes": Case("change auth", [OLD, NEW, NEW, NEW], [0, 0], "ruid"),
    "silently": Case("change", [OLD, "x", "x", NEW, NEW], [0], "ruid", settings={"silent": 1}),
    "token type": Case("change", [OLD, NEW, NEW], [0], "ruid", options="authtok_type=LOCAL"),
    "wrong old password": Case("change", ["wrong"], [Pam.AUTH_ERR], "ruid"),
    "locked user": Case("change", [OLD], [Pam.AUTH_ERR], "ruid", "usermod -L alice"),
    "mismatch": Case("change", [OLD, NEW, "other"], [Pam.TRY_AGAIN], "ruid"),
    "three bad choices": Case("change", [OLD, "", "", OLD, OLD, "short", "short"], [Pam.AUTHTOK_ERR], "ruid"),
    "minlen": Case("change", [OLD, NEW, NEW, NEW * 2, NEW * 2], [0], "ruid", options="minlen=20"),
    "no token from above": Case("change", [OLD], [Pam.AUTHTOK_ERR], "ruid", options="use_authtok"),
    "too soon": Case("change", [OLD], [Pam.AUTHTOK_ERR], "ruid", set_minimum_age("alice", 5)),
    "forced": Case(
        "change-expired auth", [OLD, NEW, NEW, NEW], [0, 0], prepare=set_minimum_age("alice", 5) + "; chage -d 0 alice"
    ),
    "inactive": Case("change", [OLD], [Pam.AUTHTOK_EXPIRED], "ruid", "chage -d 9 -M 1 -I 1 alice"),
    "account expired": Case("change", [OLD], [Pam.ACCT_EXPIRED], "ruid", "chage -E 1 alice"),
    "change for an unknown name": Case("change", [], [Pam.USER_UNKNOWN], name="stranger"),
    "not expired": Case("change-expired auth", [OLD, NEW, NEW, NEW], [0, 0]),
    "not expired, wrong old password": Case("change-expired", ["wrong"], [Pam.AUTH_ERR]),
    "remember": Case(
        "change change change change",
        [OLD, *[NEW] * 3, OLD, OLD, *[THIRD] * 3, OLD, OLD, NEW, NEW, *[FOURTH] * 3, NEW, NEW, OLD, OLD],
        [0] * 4,
        "ruid",
        options="remember=2",
    ),
    "root is not held to the history": Case("change change", [NEW, NEW, OLD, OLD], [0, 0], options="remember=2"),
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
        assert ours.results == case.results
        assert unix.result not in (Pam.SUCCESS, ours.result)
        assert "New password: " not in ours.prompts
    else:
        assert ours.results == unix.results == case.results
        assert ours.dialogue == unix.dialogue
        assert first_failure(ours) == first_failure(unix)
        if case.steps == "auth":
            assert len(ours.of("delay")) == len(unix.of("delay"))


def both(host, options=""):
    """Services for alice's record and for bob's Unix hash, which get the same password."""
    host.sh("printf 'ENCRYPT_METHOD YESCRYPT\\nYESCRYPT_COST_FACTOR 1\\n' >> /etc/login.defs")
    host.enroll("alice", OLD)
    host.run("usermod", "-p", unix_hash(OLD), "bob").ok()
    for name, module in (("alice", "pam_crooked.so"), ("bob", "pam_unix.so")):
        host.service(name, f"password required {module} {options}", "account required pam_unix.so")


OBSCURE = {
    "Racecar": "palindrome",
    "RIGHT Horse": "just case",
    "rig1T!": "too similar",
    "abcdefg": "too simple",
    "aB3$": "too simple",
    "horseright ": "wrapped",
    "aB3$x": None,
    "zzzzzzzy": None,
}


def test_obscure_has_the_rules_that_debian_documents_and_does_not_build_in(host):
    """If pam_unix starts to enforce them, the package's profile needs the option too."""
    for new, rule in OBSCURE.items():
        both(host, "obscure minlen=1")
        ours, unix = (host.pam(name, "change", [OLD, new, new], name, ruid=host.uid(name)) for name in ("alice", "bob"))
        assert ours.result == Pam.SUCCESS if rule is None else rule in ours.of("error")[0], new
        assert host.works("alice", OLD) == (rule is not None), new
        assert unix.result == Pam.SUCCESS, new
    both(host, "obscure")
    assert host.pam("alice", "change", ["Racecar"] * 2, "alice").result == Pam.SUCCESS


def test_a_change_that_pam_unix_demands_or_allows_is_made(host):
    both(host)
    if (until_midnight := 86400 - time.time() % 86400) < 180:
        time.sleep(until_midnight + 1)  # the ages below must hold for the whole test
    today = int(time.time() // 86400)
    demanded = 0
    for ageing in [f"-d {today - age} -m 40 -M 30 -I 5" for age in (29, 30, 31, 34, 35, 36)] + [
        "-d -1 -m 0 -M 30 -I 5",
        "-d -1 -m 0 -M 30 -I -1",
        f"-d {today} -m 0 -M 0 -I -1",
        f"-d {today + 9} -m 5 -M 1 -I 1",
    ]:
        last_change, minimum, rest = re.split(r" -m (\d+)", ageing)
        for name in ("alice", "bob"):
            host.sh(f"chage {last_change}{rest} {name}; {set_minimum_age(name, int(minimum))}")
        ours, unix = (host.pam(name, "account change-expired", [OLD, NEW, NEW], name).results for name in ("alice", "bob"))
        assert ours[0] == unix[0], ageing
        demanded += unix[0] == Pam.NEW_AUTHTOK_REQD
        # On the days on which Linux-PAM's releases differ, we allow what either one does.
        disputed = ageing.startswith((f"-d {today - 30} ", f"-d {today - 35} ", "-d -1 "))
        assert ours[1] == (Pam.SUCCESS if disputed else unix[1]), ageing
        assert ours[1] == Pam.SUCCESS or unix[0] != Pam.NEW_AUTHTOK_REQD, ageing
        assert host.works("alice", NEW) == (ours[1] == Pam.SUCCESS), ageing
        both(host)
    assert demanded >= 3


def test_ageing_holds_under_no_pass_expiry(host):
    host.sh("sed -i 's/pam_unix.so/& no_pass_expiry/' /etc/pam.d/common-account; chage -d 0 alice; chage -d 0 bob")
    assert host.pam("alice", "account").result == Pam.SUCCESS  # as after a key login
    for user, password in (("alice", OLD), ("bob", "old bob")):
        assert host.pam(user, "auth account", [password]).results == [Pam.SUCCESS, Pam.NEW_AUTHTOK_REQD]


def test_the_shared_stack_asks_once_when_the_input_ends(host):
    for user in ("alice", "bob", "stranger"):
        login = host.pam(user, "auth")
        assert login.prompts == ["Password: "], user
        assert login.result != Pam.SUCCESS, user
    for typed, prompts in (([], 1), ([OLD], 2)):
        change = host.pam("alice", "change", typed, ruid=host.uid("alice"))
        assert len(change.prompts) == prompts
        assert change.result != Pam.SUCCESS
    assert host.works("alice", OLD)


def test_a_change_in_the_shared_stack_greets_once(host):
    change = host.pam("alice", "change", [OLD, NEW, NEW], ruid=host.uid("alice"))
    assert (change.result, change.of("info")) == (Pam.SUCCESS, ["Changing password for alice."])


@pytest.mark.plain_build
def test_a_weak_password_is_refused_exactly_where_chpasswd_refuses_it(host):
    host.sh("pam-auth-update --enable pwquality; cp /etc/pam.d/common-password /tmp/stock")
    for settings, options, password, refused in [
        ("", "", "a", False),
        ("enforce_for_root", "", "a", True),
        ("enforce_for_root", "", "mauve zebra 71", False),
        ("enforce_for_root\nenforcing = 0", "", "a", False),
        ("minlen = 8", "enforce_for_root minlen=20", "mauve zebra 71", True),
    ]:
        host.path("/etc/security/pwquality.conf").write_text(settings + "\n")
        host.sh(f"sed 's/pam_pwquality.so/& {options}/' /tmp/stock > /etc/pam.d/common-password")
        case = (settings, options, password)
        assert (host.run("chpasswd", stdin=f"bob:{password}\n").status != 0) == refused, case
        for words, stdin in ((["--stdin", "alice"], password), (["--batch"], f"alice:{password}")):
            record = host.field("alice")
            result = host.run("crooked-passwd", *words, stdin=stdin)
            assert result.status == int(refused), case
            assert ("enforce_for_root" in result.err) == refused, case
            assert (host.field("alice") == record) == refused, case
    assert host.run("crooked-passwd", "--stdin", "--remove", "alice", stdin="a").status == 1
