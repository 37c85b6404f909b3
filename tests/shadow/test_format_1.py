"""Bare markers, and the move of their records into shadow, on a tree that release 0.1.0 made."""

import re
import shutil

import pytest
from harness.build import SOURCE, TOOL, run
from harness.faults import TRACED, changing, injecting, tracing
from harness.records import FIELD
from harness.remedies import paste
from harness.stores import contents

PASSWORD = "fixture password"
BARE = ("retired", "imported", "renamed", "locked")
OPEN = ("retired", "imported", "renamed", "kept")


@pytest.fixture
def old(tree, tmp_path):
    run("tar", "-x", "--no-same-owner", "-C", tmp_path, "-f", SOURCE / "tests/fixtures/format-1.tar", "system").ok()
    shutil.copytree(tmp_path / "system/etc", tree.etc, dirs_exist_ok=True)
    shutil.copy(tree.etc / "shadow", tree.etc / "shadow-")
    (tree.etc / "group").write_text("")  # the fixture's store is closed to every group
    return tree


def assert_every_password_works(tree, note=None):
    assert [user for user in OPEN if not tree.verifies(user, PASSWORD)] == [], note
    assert tree.json("-S", "locked").items() >= {"state": "enrolled", "locked": True}.items(), note


@pytest.mark.parametrize("action", ["--init", "--protect"])
def test_the_move_needs_no_password_and_the_shadow_from_before_it_still_opens(old, action):
    shadow = (old.etc / "shadow").read_text()
    files = {path.read_text() for path in (old.path / "users").iterdir() if path.name != "kept"}
    assert {subject for kind, subject in old.findings() if kind == "bare-marker"} == set(BARE)
    old.tool(action).ok()

    for user in BARE:
        assert re.fullmatch("!?" + FIELD, old.shadow(user)[1])
    assert (old.record("retired")["version"], old.record("imported")["imported"]) == ("1", "yes")
    assert {entry["version"] for entry in old.json("--list")} == {1}
    assert (old.etc / "shadow-").read_text() == (old.etc / "shadow").read_text()
    assert {path.read_text() for path in (old.path / "format-1").iterdir()} == files
    assert not {kind for kind, _ in old.findings()} & {"bare-marker", "no-spare", "stale-record"}
    assert ("old-version", "retired") in old.findings()
    assert_every_password_works(old)
    if action == "--init":
        assert re.sub(r"(\*crooked\*\w+)\$[^:]*", r"\1", (old.etc / "shadow").read_text()) == shadow

    moved = contents(old.top)
    old.tool(action).ok()
    assert contents(old.top) == moved
    token = old.record("retired")["account"]
    old.set("retired", "a later password")
    assert old.record("retired")["account"] != token
    shutil.rmtree(old.path / "users")
    (old.etc / "shadow").write_text(shadow)
    assert all(old.verifies(user, PASSWORD) for user in ("retired", "imported", "renamed"))
    assert not old.verifies("retired", "a later password")


def test_a_new_password_moves_its_account_and_no_other(old):
    marker = old.shadow("renamed")[1]
    old.set("renamed", "second")
    # With the old token, a field that was cut off after it would open to the archived password.
    assert old.record("renamed")["version"] == "2"
    assert marker not in old.shadow("renamed")[1]
    assert "$" not in old.shadow("retired")[1]
    assert old.verifies("renamed", "second")
    assert not old.verifies("renamed", PASSWORD)
    assert not old.file("before").exists()


def test_the_remedy_for_a_record_of_version_1_makes_one_of_version_2(old):
    findings = old.json("--check")["findings"]
    (remedy,) = (one["remedy"] for one in findings if (one["kind"], one["subject"]) == ("old-version", "retired"))
    paste(remedy, "new horse", env={"PATH": f"{TOOL.parent}:/usr/bin:/bin"})
    assert old.json("-S", "retired")["version"] == 2
    assert ("old-version", "retired") not in old.findings()


def test_a_new_account_under_a_renamed_ones_old_name_leaves_it_its_record(old):
    old.add("before", 2000, old.shadow("kept")[1])
    for flag in ("--keep-unix", "--retire-unix"):
        old.set("before", "newcomer", flag)
        assert old.verifies("before", "newcomer"), flag
        assert old.verifies("renamed", PASSWORD), flag


def test_a_bare_marker_without_its_record_is_missing_and_holds_no_other_account_back(old):
    old.file("retired").unlink()
    assert old.json("-S", "retired")["state"] == "missing"
    refused = old.tool("--protect")
    assert refused.status == 1
    assert "retired" in refused.err
    assert "the password of retired is lost" in old.tool("--init").err
    assert old.record("imported")["imported"] == "yes"
    assert not old.file("imported").exists()
    old.set("retired", "second")
    assert old.verifies("retired", "second")


@pytest.mark.plain_build
def test_a_move_that_is_killed_at_any_step_leaves_every_password_working(old, tmp_path):
    saved, log = tmp_path / "saved", tmp_path / "trace"
    command = [*old.command, "--init"]
    run("cp", "-a", old.top, saved).ok()
    run(*tracing(log), *command, env=TRACED).ok()
    finished = {name: (old.etc / name).read_text() for name in ("shadow", "shadow-")}
    points = changing(log.read_text())
    assert len(points) >= 30
    for call, nth, line in points:
        shutil.rmtree(old.top)
        run("cp", "-a", saved, old.top).ok()
        assert run(*injecting(log, call, nth, "KILL"), *command, env=TRACED).status == -9, line
        assert_every_password_works(old, line)
        run(*command).ok()
        assert {name: (old.etc / name).read_text() for name in finished} == finished, line
        assert [path.name for path in (old.path / "users").iterdir()] == ["kept"], line
        assert len(list((old.spare / "randomness").iterdir())) == 1, line
