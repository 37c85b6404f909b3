"""What configuration management and auditors need: commands that change nothing the second time, JSON, dates and exceptions."""

import json
import time

import pytest
from harness.model import Model
from harness.stores import contents
from harness.unix import SETTINGS, unix_hash

FIRST, SECOND = unix_hash("central horse"), unix_hash("next horse", SETTINGS["yescrypt"])
TODAY = time.strftime("%F", time.gmtime())


def imported(tree, lines, *words):
    return json.loads(tree.tool("--import", "--json", "--from", "-", *words, stdin=lines).out)


def test_a_hash_from_a_file_becomes_the_password_once(ready_tree):
    tree = ready_tree
    before = contents(tree.top)
    assert imported(tree, f"alice:{FIRST}", "--dry-run")["changed"]
    assert contents(tree.top) == before
    assert imported(tree, f"alice:{FIRST}")["imported"] == ["alice"]
    assert tree.works("alice", "central horse")
    assert not tree.works("alice", "old alice")
    assert tree.json("-S", "alice")["last_change"] == TODAY
    r = (tree.path / "randomness" / tree.current).read_bytes()
    source = Model(r, 2).h(b"crooked/2/source", FIRST.encode())[:16].hex()
    assert tree.shadow("alice")[1].split("$")[4] == f"{tree.current}.{source}"

    before = contents(tree.top)
    assert not imported(tree, f"alice:{FIRST}")["changed"]
    assert contents(tree.top) == before
    assert imported(tree, f"alice:{SECOND}")["changed"]
    assert tree.works("alice", "next horse")
    tree.set("alice", "her own horse")
    assert imported(tree, f"alice:{SECOND}")["changed"]
    assert not tree.works("alice", "her own horse")


@pytest.mark.parametrize("earlier", [[], ["--import", "alice"]], ids=["in shadow", "imported"])
def test_the_hash_that_an_account_has_already_keeps_its_age(ready_tree, earlier):
    tree, line = ready_tree, f"alice:{ready_tree.shadow('alice')[1]}"
    tree.tool(*earlier or ["--list"]).ok()
    assert [imported(tree, line)["changed"] for _ in range(2)] == [True, False]
    assert tree.shadow("alice")[2] == "19000"


@pytest.mark.parametrize(
    "field, value, locked",
    [
        ("!", FIRST, False),
        ("*", FIRST, False),
        (f"!{SECOND}", FIRST, True),
        (SECOND, f"!{FIRST}", True),
        ("!", f"{FIRST}:1:::::2:", True),
    ],
)
def test_a_new_hash_opens_no_account_that_shadow_or_the_file_has_locked(ready_tree, field, value, locked):
    ready_tree.add("carol", 1002, field)
    assert imported(ready_tree, f"carol:{value}")["imported"] == ["carol"]
    assert ready_tree.works("carol", "central horse") != locked


def test_what_cannot_be_imported_for_a_system_account_is_named_and_changes_nothing(ready_tree):
    tree = ready_tree
    tree.set("bob", "kept horse")
    before = contents(tree.top)
    result = imported(tree, f"nobody:{FIRST}\nroot:{FIRST}\nalice:*\nbob:{{PLAIN}}hunter2\n")
    assert (result["ok"], result["changed"]) == (False, False)
    assert [left["name"] for left in result["left"]] == ["nobody", "root", "alice", "bob"]
    assert tree.tool("--import", "--keep-unix", "--from", "-", stdin=f"alice:{FIRST}").status == 2
    assert contents(tree.top) == before
    assert imported(tree, f"root:{FIRST}", "--retire-unix")["changed"]
    assert tree.works("root", "central horse")


def test_a_lock_that_the_file_adds_later_is_applied_or_reported(ready_tree):
    tree = ready_tree
    imported(tree, f"alice:{FIRST}")
    assert not imported(tree, "alice:!")["ok"]
    assert [imported(tree, f"alice:!{FIRST}")["changed"] for _ in range(2)] == [True, False]
    assert imported(tree, "alice:!")["ok"]
    assert not imported(tree, f"alice:{FIRST}")["changed"]
    assert not tree.works("alice", "central horse")


def test_a_hash_from_a_file_does_not_reopen_an_account_that_was_taken_out(ready_tree):
    ready_tree.tool("--protect").ok()
    ready_tree.tool("--remove", "--lock", "bob").ok()
    assert [left["name"] for left in imported(ready_tree, f"bob:{FIRST}")["left"]] == ["bob"]
    assert ready_tree.shadow("bob")[1] == "!"


def test_a_hash_from_a_file_replaces_a_damaged_field(ready_tree):
    imported(ready_tree, f"alice:{FIRST}")
    ready_tree.replace(ready_tree.shadow("alice")[1], ready_tree.shadow("alice")[1][:-9])
    assert imported(ready_tree, f"alice:{FIRST}")["changed"]
    assert ready_tree.works("alice", "central horse")


def test_each_command_says_that_it_has_changed_something_and_then_that_it_has_not(tree):
    for command in (
        "--init",
        "--import alice",
        "--lock alice",
        "--unlock alice",
        "--protect",
        "--remove --lock alice",
        "--remove --stdin bob",
        "--remove --stdin root",
        "--import bob",
        "--unprotect",
        "--remove --all --lock",
    ):
        first = tree.tool("--json", *command.split(), stdin="unix horse")
        after_first = contents(tree.top)
        second = tree.tool("--json", *command.split(), stdin="unix horse")
        assert [json.loads(result.ok())["changed"] for result in (first, second)] == [True, False], command
        assert contents(tree.top) == after_first, command


@pytest.mark.parametrize(
    "command, status",
    [
        ("--disable --dry-run", 1),
        ("-S nobody", 1),
        ("--chekc", 2),
        ("--rotate", 2),
        ("--unprotect --from /none", 1),
        ("-S alice", 3),
    ],
)
def test_json_always_prints_one_object(ready_tree, command, status):
    ready_tree.set("alice", "right horse")
    ready_tree.replace(ready_tree.shadow("alice")[1], ready_tree.shadow("alice")[1][:-9])
    result = ready_tree.tool(*command.split(), "--json")
    printed = json.loads(result.out)
    assert result.status == status
    assert printed.get("error", printed.get("problem")) in result.err


@pytest.mark.parametrize(
    "ageing, dates",
    [
        ("20000:0:90:7:::", ("2024-10-04", "2025-01-02", None)),
        ("20000:0:99999:7::20010:", ("2024-10-04", None, "2024-10-14")),
        ("0:0:99999:7:::", ("1970-01-01", "1970-01-01", None)),
        ("::::::", (None, None, None)),
    ],
)
def test_the_list_and_the_status_show_the_last_change_and_the_expiry(ready_tree, ageing, dates):
    ready_tree.tool("--import", "alice").ok()
    ready_tree.replace("19000:1:99999:7:30::", ageing)
    for shown in (ready_tree.json("-S", "alice"), *ready_tree.json("--list")):
        assert (shown["last_change"], shown["password_expires"], shown["account_expires"]) == dates
    heading, row = ready_tree.tool("--list").ok().splitlines()
    columns = dict(zip(heading.split(), row.split()))
    assert (columns["CHANGED"], columns["EXPIRES"]) == (dates[0] or "-", dates[1] or dates[2] or "-")


def test_protect_and_check_say_how_many_accounts_trust_crypt_and_what_to_back_up(ready_tree):
    tree = ready_tree
    for action in ("--protect", "--protect", "--check"):
        said = tree.tool(action).out
        assert "3 accounts still trust crypt" in said
        assert f"Back up {tree.etc}/shadow together with {tree.path}" in said
    tree.set("alice", "right horse")
    assert [tree.json(action)["trusting_crypt"] for action in ("--protect", "--check")] == [2, 2]


@pytest.fixture
def with_exception(ready_tree):
    ready_tree.tool("--protect").ok()
    ready_tree.tool("--remove", "--stdin", "bob", stdin="unix horse").ok()
    assert ready_tree.tool("--check", "--fail-on", "warning").status == 1
    return ready_tree


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_line_in_the_ignore_file_accepts_one_warning_and_is_counted(with_exception, encoding):
    tree = with_exception
    (tree.etc / "crooked.ignore").write_text("taken-out\tbob  # a kiosk\r\n\r\ntaken-out alice\r\n", encoding=encoding)
    said = tree.tool("--check", "--fail-on", "warning").ok()
    assert "match no warning, note or program: 3." in said
    assert (tree.json("--check")["ignored"], tree.json("--check")["state"]) == (1, "partly-protected")
    tree.tool("--remove", "--stdin", "root", stdin="unix horse").ok()
    assert ("taken-out", "root") in tree.findings()


def test_lines_that_carriage_returns_hide_behind_a_comment_of_the_ignore_file_get_a_warning(with_exception):
    (with_exception.etc / "crooked.ignore").write_bytes(b"# a kiosk\rtaken-out bob\r")
    assert "line 1: it holds a carriage return" in with_exception.tool("--check").err


def test_the_ignore_file_accepts_no_error(with_exception):
    tree = with_exception
    tree.replace(tree.shadow("alice")[1], tree.shadow("alice")[1][:-9])
    (tree.etc / "crooked.ignore").write_text("damaged-record alice\nalice\n")
    assert ("damaged-record", "alice") in tree.findings()


def test_a_misspelt_kind_does_not_make_its_subject_the_name_of_a_program(with_exception):
    tree = with_exception
    for file, text in (("usr/sbin/sshd", ""), ("etc/ssh/sshd_config", "UsePAM no\n")):
        (tree.top / file).parent.mkdir(parents=True, exist_ok=True)
        (tree.top / file).write_text(text)
    kinds = ["taken-out", "taken-oot", "takenout", "alarm", "alram", "service-is-unprotected"]
    for word in [*kinds, "pure-ftpd", "friendly-recovery", "xtrlock"]:
        line, is_reported = f"{word} sshd", word in kinds
        (tree.etc / "crooked.ignore").write_text(line)
        assert ("shadow-reader" in dict(tree.findings())) == is_reported, line
