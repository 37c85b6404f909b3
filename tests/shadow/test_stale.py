"""Files that no account uses, and the backup of shadow when records are removed, on a tree."""

import shutil

import pytest
from harness.build import CHEAP
from harness.stores import contents
from harness.unix import unix_hash


@pytest.fixture
def image(ready_tree, tmp_path):
    ready_tree.tool("--protect", "--backup", tmp_path / "old").ok()
    return ready_tree


def restore_backup(image):
    shutil.copy(image.etc / "shadow-", image.etc / "shadow")


def test_one_command_removes_every_stale_record_and_nothing_else(image):
    image.add("carol", 1002, unix_hash("old carol"))
    image.tool("--import", "carol").ok()
    for user in ("alice", "bob", "carol"):
        image.make_bare(user)
    image.replace(image.shadow("alice")[1], unix_hash("by usermod"))
    image.replace("carol:", "#carol:")
    image.replace("bob:", "robert:")
    before = contents(image.top)
    assert image.tool("--remove", "--stale", "--dry-run").ok() == "Would remove 2 stale records: alice, carol.\n"
    assert image.tool("--remove", "--stale", "bob").ok() == "Removed 0 stale records.\n"
    assert contents(image.top) == before

    assert image.tool("--remove", "--stale").ok() == "Removed 2 stale records: alice, carol.\n"
    assert [entry["name"] for entry in image.json("--list")] == ["robert", "root"]
    assert image.works("robert", "old bob")
    assert image.works("alice", "by usermod")
    assert not (image.path / "removed").exists()


@pytest.mark.parametrize(
    "words",
    [["--stale"], ["--remove", "--stale", "--lock"], ["--remove", "--stale", "--all"], ["--remove", "--stale", "--stdin"]],
)
def test_stale_goes_with_remove_alone(tree, words):
    assert tree.tool(*words).status == 2


def test_the_old_abbreviation_of_status_still_works(image):
    assert image.tool("--sta", "alice").ok() == image.tool("--status", "alice").ok()


def test_the_backup_of_shadow_has_no_marker_once_the_host_has_left(image, tmp_path):
    image.tool("--lock", "bob").ok()
    image.tool("--unprotect", "--from", tmp_path / "old").ok()
    restore_backup(image)
    assert all(image.works(user, f"old {user}") for user in ("root", "alice", "bob"))


def test_the_backup_follows_a_removal_through_a_rename_and_keeps_its_other_bytes(image):
    backup = (image.etc / "shadow-").read_text() + "# a note\nolder:*:1::::::"
    (image.etc / "shadow-").write_text(backup)
    markers = {user: image.shadow(user)[1] for user in ("alice", "bob")}
    image.replace("alice:", "alicia:")
    image.tool(*CHEAP, "--remove", "--stdin", "alicia", stdin="unix again").ok()
    image.tool("--remove", "--lock", "bob").ok()
    expected = backup.replace(markers["alice"], image.shadow("alicia")[1]).replace(markers["bob"], "!")
    assert (image.etc / "shadow-").read_text() == expected


def test_restoring_the_backup_does_not_bring_back_the_old_password_of_a_kept_hash(ready_tree):
    ready_tree.set("alice", "first", "--keep-unix")
    ready_tree.tool("--remove", "--lock", "alice").ok()
    restore_backup(ready_tree)
    assert not ready_tree.works("alice", "old alice")


def test_removing_an_account_that_is_not_enrolled_says_that_no_password_was_set(image):
    image.add("carol", 1002, unix_hash("old carol"))
    image.make_bare("alice")
    image.replace(image.shadow("alice")[1], "*")
    for user in ("carol", "alice"):  # one has a hash that the protection guards, and one a stale record
        result = image.tool("--stdin", "--remove", user, stdin="new password")
        assert result.status == 0
        assert f"no password was set for {user}" in result.err
        assert not image.works(user, "new password")
    assert "no password" not in image.tool(*CHEAP, "--stdin", "--remove", "bob", stdin="a new horse 7").err


def test_while_the_host_is_leaving_the_check_lists_who_is_left_and_enrols_nobody(image):
    image.tool("--lock", "bob").ok()
    image.tool("--unprotect", "--from", "-", stdin=f"root:{unix_hash('old root')}").ok()
    findings = image.json("--check")["findings"]
    listed = [(one["kind"], one["subject"], one["severity"]) for one in findings]
    assert listed == [("still-enrolled", "alice", "note"), ("still-enrolled", "bob", "warning")]
    assert image.json("--check")["protection"] == "draining"
    said = image.tool("--check").out
    assert "--import" not in said
    assert "--protect" not in said

    for finding in findings:
        assert finding["remedy"].endswith(f"--remove {finding['subject']}")
        image.tool(*CHEAP, "--stdin", "--remove", finding["subject"], stdin="unix again").ok()
    assert "--unprotect" in image.tool("--check").ok()
    assert image.shadow("bob")[1].startswith("!$")
