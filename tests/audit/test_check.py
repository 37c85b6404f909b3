"""--check."""

import re
import shutil

import pytest
from harness.build import TOOL
from harness.images import give_store
from harness.pam import CONTROL
from harness.remedies import paste
from harness.unix import unix_hash

UNIX = "auth sufficient pam_unix.so"


@pytest.fixture
def sound(tree, empty_store):
    give_store(tree, empty_store)
    (tree.etc / "login.defs").write_text("ENCRYPT_METHOD YESCRYPT\nYESCRYPT_COST_FACTOR 1\n")
    tree.tool("--batch", "--retire-unix", "--cost", "1", stdin="root:a\nalice:b\nbob:c\n").ok()
    tree.service("login", "auth requisite pam_nologin.so", "@include common-auth", "@include common-password")
    tree.service("su", "auth sufficient pam_rootok.so", "auth substack common-auth", "auth optional pam_group.so")
    tree.service("runuser", "auth sufficient pam_rootok.so")
    tree.service("login.dpkg-old", UNIX)
    return tree


def opening(store):
    return store.tool("--check").out.splitlines()[0]


def test_the_opening_line_says_how_far_the_host_is_protected(sound):
    assert opening(sound) == "Partly protected: 3 of 3 passwords, 3 services, new accounts not covered; no findings."
    assert sound.json("--check").items() >= {"ok": True, "enrolled": 3, "findings": [], "state": "partly-protected"}.items()
    sound.tool("--protect").ok()
    assert opening(sound) == "Protected: 3 of 3 passwords, 3 services; no findings."
    sound.add("carol", 1002, unix_hash("old carol"))
    assert opening(sound) == "Protected: 4 of 4 passwords, 3 services; 1 note."
    sound.add("blank", 1003, "")
    assert opening(sound) == "Partly protected: 4 of 5 passwords, 3 services; 1 warning, 1 note."


def test_a_host_with_nobody_enrolled_is_not_protected(tree):
    assert opening(tree).startswith("Not protected: 0 of 3 passwords")


def test_two_hundred_users_fit_on_a_screen_and_json_lists_each(sound):
    for uid in range(2000, 2200):
        sound.add(f"user{uid}", uid, unix_hash("x"))
    text = sound.tool("--check").out
    assert len(text.splitlines()) < 10
    assert "and 195 more" in text
    (remedy,) = re.findall(r"remedy: (.*)", text)
    run_remedy(remedy)
    assert len(sound.tool("--check").out.splitlines()) < 10
    assert sound.findings() == [("imported-record", f"user{uid}") for uid in range(2000, 2200)]


def test_fail_on_sets_the_least_severity_that_gives_status_1(sound):
    def statuses():
        levels = ([], ["--fail-on", "note"], ["--fail-on", "warning"], ["--fail-on", "error"])
        return [sound.tool("--check", *level).status for level in levels]

    sound.add("carol", 1002, unix_hash("old carol"))
    assert statuses() == [1, 1, 1, 0]
    sound.tool("--import", "carol").ok()
    assert statuses() == [1, 1, 0, 0]
    assert sound.tool("--check", "--quiet", "--fail-on", "warning").ok() == ""
    assert sound.json("--check", "--fail-on", "warning")["ok"]
    assert not sound.json("--check")["ok"]
    sound.replace(sound.shadow("alice")[1], sound.shadow("alice")[1][:-1])
    assert statuses() == [1, 1, 1, 1]
    assert [finding["severity"] for finding in sound.json("--check")["findings"]] == ["error", "note"]


SERVICES = {
    "pam_unix alone": ([UNIX], "service-unprotected"),
    "a named store only": (["auth required pam_crooked.so store=/srv/x", UNIX], "service-unprotected"),
    "sufficient": (["auth sufficient pam_crooked.so", UNIX], "service-falls-through"),
    "pam_unix first": ([UNIX, "@include common-auth"], "service-falls-through"),
    "a jump into an include": (
        ["auth [success=1 default=ignore] pam_succeed_if.so", "auth include common-auth"],
        "service-falls-through",
    ),
    "a jump over a substack": (
        ["auth [success=1 default=ignore] pam_succeed_if.so", "auth substack common-auth", UNIX],
        "service-falls-through",
    ),
    "a jump that is too short": (
        [f"auth {CONTROL.replace('2', '1')} pam_crooked.so", UNIX, "auth required pam_deny.so"],
        "service-locks-out",
    ),
    "a missing include": (["@include nowhere"], "service-unreadable"),
    "a loop of includes": (["auth include ftp"], "service-unreadable"),
    "a change by pam_unix": (["password required pam_unix.so"], "password-unprotected"),
    "a change by both": (
        ["password required pam_crooked.so", "password required pam_unix.so use_authtok"],
        "password-unprotected",
    ),
    "no use_authtok": (
        ["password [success=done default=bad] pam_crooked.so", "password required pam_unix.so"],
        "password-unprotected",
    ),
}


def test_a_service_that_goes_around_the_module_is_found(sound):
    for case, (lines, kind) in SERVICES.items():
        sound.service("ftp", *lines)
        (finding,) = sound.json("--check")["findings"]
        assert finding["kind"] == kind, case
        assert "ftp" in finding["subject"] + finding["problem"], case
        assert finding["remedy"] or finding["advice"], case


def test_a_fault_in_a_shared_file_is_reported_once(sound):
    sound.service("common-auth", UNIX)
    (finding,) = sound.json("--check")["findings"]
    assert finding["subject"].endswith("common-auth:1")
    assert "common-auth, login, su" in finding["problem"]


def run_remedy(remedy):
    paste(remedy, "new horse", env={"PATH": f"{TOOL.parent}:/usr/bin:/bin"})


def clear(store, kind, subject):
    """Pastes the remedy of that finding, and sees the finding go."""
    findings = store.json("--check")["findings"]
    run_remedy(next(f["remedy"] for f in findings if (f["kind"], f["subject"]) == (kind, str(subject))))
    assert (kind, str(subject)) not in store.findings()


def imported(tree, name):
    tree.tool("--import", "--", name).ok()


def kept(tree, name):
    tree.set(name, "x", "--keep-unix")


def damaged(tree, name):
    imported(tree, name)
    tree.replace(tree.shadow(name)[1], tree.shadow(name)[1][:-1])


def bare(tree, name):
    imported(tree, name)
    tree.make_bare(name)


def missing(tree, name):
    bare(tree, name)
    tree.file(name).unlink()


def stale(tree, name):
    bare(tree, name)
    tree.replace(tree.shadow(name)[1].lstrip("!"), unix_hash("other"))


def taken_out(tree, name):
    tree.tool("--protect").ok()
    tree.tool("--remove", "--stdin", "--", name, stdin="x").ok()


ACCOUNTS = {
    "not-enrolled": lambda tree, name: None,
    "imported-record": imported,
    "kept-hash": kept,
    "damaged-record": damaged,
    "bare-marker": bare,
    "missing-record": missing,
    "stale-record": stale,
    "taken-out": taken_out,
}


@pytest.mark.parametrize("lock", ["", "!"], ids=["open", "locked"])
@pytest.mark.parametrize("kind", ACCOUNTS)
def test_the_remedy_for_an_account_clears_its_finding_and_keeps_its_lock(sound, kind, lock):
    sound.add("carol", 1002, lock + unix_hash("old carol"))
    ACCOUNTS[kind](sound, "carol")
    clear(sound, kind, "carol")
    assert sound.shadow("carol")[1].startswith("!") == bool(lock)


def test_a_remedy_is_safe_whatever_the_name_holds(sound):
    for uid, name in enumerate(["it's;$(new)", "a\u202eb%s\\"], 2000):
        sound.add(name, uid, unix_hash("x"))
        (remedy,) = re.findall(r"remedy: (.*)", sound.tool("--check").out.split("\nnote")[0])
        run_remedy(remedy)
        assert sound.verifies(name, "x")


def test_an_empty_or_unknown_password_field_gets_a_password(sound):
    sound.add("blank", 1002, "")
    sound.add("apache", 1003, "!$apr1$abcdefgh$0123456789abcdefghijk.")
    for name in ("blank", "apache"):
        clear(sound, "not-enrolled", name)
    assert sound.verifies("blank", "new horse")
    assert sound.shadow("apache")[1].startswith("!*crooked*")


@pytest.mark.parametrize("field", [unix_hash("other"), "!"], ids=["a hash", "none"])
def test_clearing_a_stale_record_takes_nobody_out_of_protection(sound, field):
    sound.tool("--protect").ok()
    sound.make_bare("alice")
    sound.replace(sound.shadow("alice")[1], field)
    clear(sound, "stale-record", "alice")
    sound.replace(f"alice:{sound.shadow('alice')[1]}:1", f"alice:{unix_hash('later')}:1")
    assert sound.json("--check")["state"] == "protected"


def test_no_remedy_retires_a_hash_that_the_stack_still_needs(sound):
    sound.service("common-auth", UNIX)
    sound.add("toor", 0, unix_hash("old toor"))
    clear(sound, "not-enrolled", "toor")
    (finding,) = [finding for finding in sound.json("--check")["findings"] if finding["kind"] == "kept-hash"]
    assert sound.shadow("toor")[1] == unix_hash("old toor")
    assert not finding["remedy"]
    assert finding["advice"]


def test_the_remedies_for_a_named_store_name_it_and_keep_its_locks(store):
    store.tool("--lock", "alice").ok()
    (store.path / "randomness" / f"{store.current}.origin").write_text("libcrypto=0\n")
    clear(store, "newer-library", "libcrypto")
    clear(store, "old-randomness", "alice")
    assert store.json("-S", "alice")["locked"]
    store.file("alice").chmod(0o666)
    clear(store, "unsafe-mode", store.file("alice"))
    shutil.rmtree(store.path / "users")
    clear(store, "damaged-store", store.path)
    assert store.findings() == []


def test_one_remedy_mends_all_the_modes(sound):
    for path in (sound.path / "users", sound.path / "current", sound.path / "randomness" / sound.current):
        path.chmod(0o777)
    (remedy,) = set(re.findall(r"remedy: (.*)", sound.tool("--check").out))
    run_remedy(remedy)
    assert sound.findings() == []


def test_a_missing_or_unsafe_store_is_a_finding(tree):
    clear(tree, "no-store", tree.path)
    tree.set("alice", "x")
    (tree.path / "users").chmod(0o777)
    assert ("unsafe-mode", str(tree.path / "users")) in tree.findings()


def test_a_folder_above_the_store_that_others_can_write_is_a_finding(store):
    assert store.tool("--check").status == 0
    store.path.parent.chmod(0o777)
    assert store.findings() == [("unsafe-mode", str(store.path.parent))]
    clear(store, "unsafe-mode", store.path.parent)
