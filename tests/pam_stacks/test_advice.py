"""The lines that --check advises, pasted into a shell and then run by the real libpam."""

import itertools
import re
from random import Random

import pytest
from harness.build import run
from harness.stacks import FOLLOW, SCRIPTED, findings, kinds, lines, ours, paste, repair, texts

PERMIT = "auth required pam_permit.so"
OATH = "auth required pam_oath.so"
ADVICE = {
    "required": (ours("auth", 1), "required", [PERMIT]),
    "requisite": (ours("auth", 1), "requisite", [PERMIT]),
    "sufficient": (ours("auth", "done", "stock_codes"), "sufficient", []),
    "optional": (ours("auth", 2, "stock_codes"), "optional", ["auth [default=1] pam_permit.so", PERMIT]),
    "[success=1 default=ignore]": (ours("auth", 2, "stock_codes"), "[success=1 default=ignore]", []),
    "[success=ok default=1]": (
        ours("auth", 2, "stock_codes"),
        "[success=ok default=3]",
        ["auth [default=1] pam_permit.so", PERMIT],
    ),
}


@pytest.mark.parametrize("control", ADVICE)
def test_each_control_gets_its_documented_lines(tree, control):
    above, after, below = ADVICE[control]
    tree.service("ftp", f"auth {control} pam_unix.so", OATH, "auth optional pam_cap.so", "auth required pam_shells.so")
    (finding,) = findings(tree)
    assert finding["kind"] == "service-unprotected"
    assert above in tree.tool("--check").out
    repair(tree)
    assert lines(tree, "ftp")[:-2] == [above, f"auth {after} pam_unix.so", *below, OATH]


def test_jumps_from_above_grow_even_in_other_files(tree):
    tree.service(
        "common-auth",
        "auth [success=2 default=ignore] pam_krb5.so",
        "auth [success=1 default=ignore] pam_unix.so",
        "auth requisite pam_deny.so",
        PERMIT,
    )
    tree.service("ftp", "auth [success=4 default=1] pam_succeed_if.so", "@include common-auth", OATH)
    repair(tree)
    assert lines(tree, "common-auth")[:2] == ["auth [success=3 default=ignore] pam_krb5.so", ours("auth", 2, "stock_codes")]
    assert lines(tree, "ftp")[0] == "auth [success=5 default=1] pam_succeed_if.so"


UNIX = "auth required pam_unix.so"
FLAWS = {
    "done above a second factor": ("service-skips-rule", [ours("auth", "done"), UNIX, "auth required pam_exec.so /bin/false"]),
    "a jump too long": ("service-skips-rule", [ours("auth", 2), UNIX, OATH, PERMIT]),
    "our line too high": ("service-skips-rule", [ours("auth", "done", "debug"), OATH, "auth sufficient pam_unix.so"]),
    "a jump that counts for nothing": ("service-locks-out", [ours("auth", 1), UNIX, "auth required pam_env.so"]),
    "both required": ("service-locks-out", ["auth required pam_crooked.so", UNIX]),
    "waiting for a password": ("service-locks-out", [ours("auth", "done", "use_first_pass"), "auth sufficient pam_unix.so"]),
    "waiting for a new password": (
        "service-locks-out",
        [ours("password", "done", "use_authtok"), "password sufficient pam_unix.so use_authtok"],
    ),
    "a rule more": (
        "service-adds-rule",
        [ours("auth", 1), "auth [success=1 default=bad] pam_unix.so", "auth [default=ignore] pam_echo.so", PERMIT],
    ),
    "no way for others": (
        "service-refuses-others",
        ["auth [success=done default=die] pam_crooked.so", "auth sufficient pam_unix.so"],
    ),
    "sufficient": ("service-falls-through", ["auth sufficient pam_crooked.so", "auth sufficient pam_unix.so"]),
    "pam_unix first": ("service-falls-through", ["auth sufficient pam_unix.so", "@include common-auth"]),
    "a jump into an include": (
        "service-falls-through",
        ["auth [success=1 default=ignore] pam_succeed_if.so", "auth include common-auth"],
    ),
    "a keyring left behind": (
        "service-skips-rule",
        [ours("password", "done"), "password required pam_unix.so use_authtok", "password optional pam_gnome_keyring.so"],
    ),
    "a change by both": ("password-unprotected", ["password required pam_crooked.so", "password required pam_unix.so"]),
    "a wrong path": (
        "service-not-loaded",
        [ours("auth", "done").replace("pam_", "/lib/security/pam_"), "auth sufficient pam_unix.so"],
    ),
    "a CR after our name": ("service-not-loaded", [ours("auth", "done") + "\r", "auth sufficient pam_unix.so\r"]),
    "a CR after an include": ("service-unreadable", ["@include common-auth\r"]),
    "no such store": ("service-store-missing", ["auth required pam_crooked.so store=/srv/mail/users"]),
    "odd spelling": (
        "service-unprotected",
        [
            "#auth sufficient pam_unix.so",
            "AUTH\t[success=done \\",
            "  default=ignore]pam_unix.so [a's &/$.*\\]] # caf\u00e9",
            "auth sufficient pam_unix.so",
        ],
    ),
}


@pytest.mark.parametrize("case", FLAWS)
def test_a_flaw_is_found_and_its_remedy_clears_it(tree, case):
    kind, stack = FLAWS[case]
    shared = lines(tree, "common-auth")
    tree.service("ftp", *stack)
    assert kinds(tree) == [kind]
    repair(tree)
    assert lines(tree, "common-auth") == shared


def test_a_shared_line_is_judged_with_the_rules_that_services_put_after_it(tree):
    tree.service("common-auth", ours("auth", "done"), UNIX)
    assert findings(tree) == []
    tree.service("sshd", "@include common-auth", OATH)
    (finding,) = findings(tree)
    assert finding["kind"] == "service-skips-rule"
    assert "pam_oath.so at" in finding["problem"]
    repair(tree)


@pytest.mark.parametrize("order", [1, -1])
def test_remedies_for_one_file_hold_in_any_order(tree, order):
    tree.service(
        "ftp",
        "password requisite pam_pwquality.so",
        UNIX,
        "password required pam_unix.so minlen=9 use_authtok",
        "auth optional pam_cap.so",
    )
    found = findings(tree)
    assert len(found) == 2
    paste(*found[::order])
    assert findings(tree) == []
    assert ours("password", 1, "use_authtok minlen=9") in lines(tree, "ftp")


def real_runs(folder, cases):
    """For each (files, scripts by module), what libpam does with "ftp": per call, the rules run and whether it succeeded."""
    services = []
    for number, (files, scripts) in enumerate(cases):
        (folder / str(number)).mkdir(parents=True)
        for name in ("ftp", "part"):
            text = re.sub(r"pam_(\w+)\.so", lambda module: f"{SCRIPTED} {scripts[module[1]]} {module[1]}", files[name])
            (folder / str(number) / name).write_text(text.replace(" part\n", f" {folder}/{number}/part\n"))
        services.append(folder / str(number) / "ftp")
    outcomes = []
    for line in run(FOLLOW, "libpam", *services).ok().splitlines():
        calls = []
        for rules, result in re.findall(r"([^=]*)=(\d+)", line):
            names = [bytes.fromhex(rule.split(",")[1]).decode() for rule in rules.split()]
            calls.append((names, result == "0"))
        outcomes.append(calls)
    return outcomes


def random_stack(random, group):
    """Three other modules and pam_unix, partly in a second file, with jumps that stay inside the stack."""
    modules = ["a", "b", "c"]
    modules.insert(random.randrange(4), "unix")
    first, last = sorted(random.sample(range(5), 2))
    how = random.choice(["include", "substack"])
    rules = []
    for index, module in enumerate(modules):
        room = (last - 1 - index) if how == "substack" and first <= index < last else 3 - index
        if how == "substack" and index < first:
            room -= last - first - 1
        jump = random.randint(1, room) if room else "ok"
        brackets = [
            f"[success={jump} default=ignore]",
            f"[success={jump} default=bad]",
            f"[success=ok default={jump if room else 'die'}]",
        ]
        rules.append(f"{group} {random.choice(['required', 'requisite', 'sufficient', 'optional', *brackets])} pam_{module}.so")
    return [*rules[:first], f"{group} {how} part", *rules[last:], f"{group} optional pam_last.so"], rules[first:last]


@pytest.mark.parametrize("group", ["auth", "password"])
def test_advice_keeps_the_meaning_of_random_stacks_in_libpam(tree, tmp_path, group):
    random = Random(2)
    cases = []
    for _ in range(40):
        service, part = random_stack(random, group)
        tree.service("ftp", *service)
        tree.service("part", *part)
        before = texts(tree)
        found = findings(tree)
        if not found or any(finding["kind"] == "service-refuses-all" for finding in found):
            continue
        paste(*found)
        assert findings(tree) == [], before
        after = texts(tree)
        for others in itertools.product(["0,25,0,0", "7,0,0,20"], repeat=3):
            fixed = {**dict(zip("abc", others)), "last": "25,25,25,25", "permit": "0,0,0,0"}
            right, wrong, unknown = "0,0,0,0", "7,0,7,7", "10,0,10,10"
            cases += [
                (files, {**fixed, "unix": unix, "crooked": crooked})
                for files, unix, crooked in [
                    (before, right, ""),
                    (after, wrong, right),
                    (after, right, unknown),
                    (before, wrong, ""),
                    (after, wrong, unknown),
                    (after, right, wrong),
                ]
            ]
    assert len(cases) > 1000

    def others_only(calls):
        """pam_setcred matters only after a login."""
        login, setcred, change = (
            ([name for name in names if name not in ("unix", "crooked", "permit")], ok) for names, ok in calls
        )
        return (login, setcred if login[1] else None) if group == "auth" else change

    def gets_in(calls):
        return calls[0 if group == "auth" else 2][1]

    outcomes = real_runs(tmp_path / "runs", cases)
    for at in range(0, len(cases), 6):
        was_right, enrolled, passed_on, was_wrong, passed_on_wrong, backdoored = outcomes[at : at + 6]
        story = (cases[at], cases[at + 1][0])
        assert gets_in(enrolled) == gets_in(was_right), story
        assert not gets_in(was_right) or others_only(enrolled) == others_only(was_right), story
        assert others_only(passed_on) == others_only(was_right), story
        assert others_only(passed_on_wrong) == others_only(was_wrong), story
        assert not (gets_in(backdoored) and any("unix" in names for names, _ in backdoored)), story


def test_mend_shows_its_plan_and_then_changes_only_the_named_service(tree):
    for name in ("ftp", "imap"):
        tree.service(name, UNIX, "password required pam_unix.so")
    (tree.etc / "pam.d/ftp").chmod(0o640)
    before = texts(tree)
    assert {finding["remedy"].partition(" --mend ")[2] for finding in findings(tree)} == {"ftp", "imap"}
    plan = tree.json("--mend", "ftp", "--dry-run")
    assert texts(tree) == before
    assert tree.json("--mend", "ftp") == {**plan, "dry_run": False}
    assert texts(tree) == {**before, "ftp": plan["stacks"][0]["text"]}
    assert (tree.etc / "pam.d/ftp").stat().st_mode & 0o777 == 0o640
    assert {finding["remedy"].partition(" --mend ")[2] for finding in findings(tree)} == {"imap"}
    assert not tree.json("--mend", "ftp")["changed"]


@pytest.mark.parametrize("name", ["absent", "../passwd", "/etc/pam.d/login"])
def test_mend_refuses_a_name_that_is_no_service(tree, name):
    assert tree.tool("--mend", name).status == 1


def test_a_link_to_the_system_store_is_followed_inside_the_tree(tree):
    tree.tool("--init").ok()
    (tree.top / "accounts").symlink_to("/etc/crooked")
    tree.service("ftp", ours("auth", "done", "store=/accounts"), "auth sufficient pam_unix.so")
    assert findings(tree) == []
