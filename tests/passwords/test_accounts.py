"""System accounts, in a small tree with --root."""

import os
import re
import stat
import time
from collections import Counter

import pytest
from harness.build import CHEAP, SOURCE, TOOL, run
from harness.faults import TRACED, calls, tracing
from harness.records import FIELD
from harness.stores import contents
from harness.unix import unix_accepts, unix_hash


def test_enrolling_retires_the_hash_and_keeps_every_other_byte(tree):
    shadow = tree.etc / "shadow"
    shadow.write_bytes(b"# \xff\n\n" + shadow.read_bytes().rstrip(b"\n"))
    shadow.chmod(0o604)
    before, old_hash, first_day = shadow.read_bytes(), unix_hash("old alice").encode(), int(time.time()) // 86400
    tree.set("alice", "new alice")
    marker, day = re.search(rf"alice:({FIELD}):(\d+):".encode(), shadow.read_bytes()).groups()
    assert first_day <= int(day) <= first_day + 1
    assert shadow.read_bytes() == before.replace(old_hash + b":19000", marker + b":" + day)
    assert stat.S_IMODE(shadow.stat().st_mode) == 0o604
    assert not any(old_hash in data for data in contents(tree.top).values())
    assert sorted(path.name for path in tree.etc.glob("shadow*")) == ["shadow", "shadow-"]
    assert tree.works("alice", "new alice")
    assert not tree.works("alice", "old alice")


def test_the_hash_is_kept_unless_the_shared_stack_runs_the_module(tree):
    debian = (tree.etc / "pam.d/common-auth").read_text()
    tree.service("common-auth", "#" + debian)
    tree.service("system-auth", debian)
    assert "still accept the password" in tree.set("alice", "new alice").err
    assert tree.shadow("alice")[1] == unix_hash("old alice")
    assert tree.works("alice", "new alice")
    assert not tree.works("alice", "old alice")
    assert unix_hash("old alice")[-20:] not in tree.file("alice").read_text()

    assert "does not run pam_crooked" in tree.set("bob", "new bob", "--retire-unix").err
    assert re.fullmatch(FIELD, tree.shadow("bob")[1])
    tree.service("password-auth", "auth include system-auth")
    tree.set("alice", "newer alice")
    assert re.fullmatch(FIELD, tree.shadow("alice")[1])
    assert tree.works("alice", "newer alice")


def test_roots_hash_needs_a_decision_and_then_stays_as_decided(tree):
    before = contents(tree.top)
    result = tree.tool("--stdin", "root", stdin="new root")
    assert result.status == 1
    assert "--keep-unix" in result.err
    assert contents(tree.top) == before
    tree.set("root", "new root", "--keep-unix")
    tree.set("root", "newer root")
    assert tree.shadow("root")[1] == unix_hash("old root")
    assert tree.works("root", "newer root")
    assert "sulogin" in tree.tool("--import", "--retire-unix", "root").err
    assert re.fullmatch(FIELD, tree.shadow("root")[1])
    assert tree.works("root", "newer root")
    tree.replace(tree.shadow("root")[1], unix_hash("old root"))
    assert tree.json("-S", "root")["state"] == "not-enrolled"


def test_keeping_a_hash_that_root_lacks_draws_a_warning_whose_remedy_works(tree):
    warning = "no Unix hash to keep"
    assert warning not in tree.set("root", "first", "--retire-unix").err
    assert warning in tree.set("root", "second", "--keep-unix").err
    assert tree.works("root", "second")
    assert warning in tree.tool("--import", "--keep-unix", "root").err
    tree.tool("--remove", "--stdin", "root", stdin="console").ok()
    assert warning not in tree.set("root", "third", "--keep-unix").err
    assert tree.shadow("root")[1].startswith("$")
    assert tree.works("root", "third")


def test_a_new_password_does_not_unlock_a_kept_hash(tree):
    tree.replace("alice:$", "alice:!$")
    assert "stays locked" in tree.set("alice", "new alice", "--keep-unix").err
    assert not tree.works("alice", "new alice")
    tree.tool("-u", "alice").ok()
    assert tree.works("alice", "new alice")


def test_only_a_local_account_with_a_shadow_line_is_enrolled(tree):
    tree.replace("bob:x:", "bob:*:")
    before = contents(tree.top)
    for user, cause in (("carol", "no such account"), ("bob", "pwconv"), ("alice:x", "no such account")):
        result = tree.tool("--stdin", user, stdin="a password")
        assert result.status == 1
        assert cause in result.err
    assert contents(tree.top) == before


@pytest.mark.parametrize("fate", ["--retire-unix", "--keep-unix"])
def test_records_follow_accounts_that_swap_names(tree, fate):
    tree.replace(unix_hash("old bob"), unix_hash("old alice"))  # the hash alone cannot tell them apart
    tree.set("alice", "first", fate)
    tree.set("bob", "second", fate)
    for old, new in (("alice:", "x-:"), ("bob:", "alice:"), ("x-:", "bob:")):
        tree.replace(old, new)
    assert tree.works("bob", "first")
    assert tree.works("alice", "second")
    assert not tree.works("bob", "second")
    tree.set("alice", "third", fate)
    assert tree.works("bob", "first")
    assert tree.works("alice", "third")
    assert not tree.works("alice", "second")
    assert [(entry["name"], entry["state"]) for entry in tree.json("--list")] == [("alice", "enrolled"), ("bob", "enrolled")]
    tree.tool("--remove", "--lock", "bob").ok()
    assert len(os.listdir(tree.path / "users")) == (1 if fate == "--keep-unix" else 0)
    assert tree.works("alice", "third")


def test_the_old_name_cannot_remove_a_renamed_accounts_record(tree):
    tree.set("alice", "first", "--keep-unix")
    tree.replace("alice:", "carol:")
    result = tree.tool("--remove", "alice")
    assert result.status == 1
    assert "serves carol" in result.err
    assert tree.works("carol", "first")


def test_a_kept_record_does_not_pass_to_another_account_with_the_same_hash(tree):
    tree.replace(unix_hash("old bob"), unix_hash("old alice"))
    tree.set("alice", "first", "--keep-unix")
    tree.replace(":1000:1000:", ":2000:1000:")
    assert tree.works("alice", "first")  # usermod -u
    tree.replace("alice:", "#")
    assert not tree.works("bob", "first")


def test_a_kept_record_survives_the_reuse_of_its_old_uid(tree):
    tree.set("alice", "first", "--keep-unix")
    tree.replace(":1000:1000:", ":2000:1000:")
    tree.add("carol", 1000, unix_hash("old carol"))
    assert tree.works("alice", "first")
    assert tree.works("carol", "old carol")


@pytest.mark.parametrize(
    "damage", [lambda t: t.file("alice").write_text("junk"), lambda t: (t.path / "randomness" / t.current).unlink()]
)
def test_a_renamed_account_does_not_fall_back_on_its_kept_hash(tree, damage):
    tree.set("alice", "first", "--keep-unix")
    tree.replace("alice:", "carol:")
    damage(tree)
    assert tree.tool("--verify", "--stdin", "carol", stdin="old alice").status == 3
    assert tree.works("bob", "old bob")


@pytest.mark.parametrize("is_bare", [False, True])
def test_a_copied_marker_copies_the_password_and_gives_no_hold_on_the_other_account(tree, is_bare):
    tree.set("root", "root's own", "--retire-unix")
    if is_bare:
        tree.make_bare("root")
    tree.replace(unix_hash("old bob"), tree.shadow("root")[1])
    assert tree.works("bob", "root's own")
    tree.set("bob", "bob's own")
    assert tree.works("bob", "bob's own")
    assert not tree.works("root", "bob's own")
    tree.replace(tree.shadow("bob")[1], tree.shadow("root")[1])
    tree.tool("--remove", "--lock", "bob").ok()
    assert tree.works("root", "root's own")


def test_remove_gives_a_unix_hash_back_or_leaves_a_lock(tree):
    for user in ("alice", "bob"):
        tree.set(user, "enrolled")
    assert tree.tool("--remove", "--stdin", "alice").status == 1
    assert tree.works("alice", "enrolled")
    tree.tool("--remove", "--stdin", "alice", stdin="unix again").ok()
    tree.tool("--remove", "--lock", "bob").ok()
    assert unix_accepts(tree.shadow("alice")[1], "unix again")
    assert tree.shadow("bob")[1] == "!"
    assert tree.json("--list") == []


def test_a_field_without_its_r_fails_and_has_two_ways_out(tree):
    for user in ("alice", "bob"):
        tree.set(user, "enrolled")
    run("rm", "-r", tree.path, tree.spare).ok()
    assert tree.tool("--verify", "--stdin", "alice", stdin="enrolled").status == 3
    assert [entry["state"] for entry in tree.json("--list")] == ["damaged"] * 2
    tree.tool("--remove", "--stdin", "bob", stdin="unix again").ok()
    tree.set("alice", "again")
    assert tree.works("alice", "again")
    assert tree.works("bob", "unix again")


def test_login_defs_sets_the_method_and_cost(tree):
    (tree.etc / "login.defs").write_text("ENCRYPT_METHOD YESCRYPT\nYESCRYPT_COST_FACTOR 1\n")
    tree.tool("--stdin", "alice", stdin="new alice").ok()
    assert tree.record("alice")["setting"].startswith("$y$j75$")


def test_a_live_shadow_lock_is_waited_for(tree):
    tree.tool("--init").ok()
    (tree.etc / "shadow.lock").write_text(f"{os.getpid()}\0")
    result = run("timeout", "2", *tree.command, "--stdin", "alice", stdin="new alice")
    assert result.status == 124
    assert tree.works("alice", "old alice")
    (tree.etc / "shadow.lock").unlink()
    tree.set("alice", "new alice")


def test_a_store_of_format_1_opens_whole(tmp_path):
    run("tar", "-x", "--no-same-owner", "-C", tmp_path, "-f", SOURCE / "tests/fixtures/format-1.tar").ok()
    named, system = ("--store", tmp_path / "named"), ("--root", tmp_path / "system")
    for site, user, status in [
        (named, "plain", 0),
        (named, "on-old-r", 0),
        (named, "imported", 0),
        (named, "../ü", 0),
        (named, "locked", 1),
        (system, "retired", 0),
        (system, "kept", 0),
        (system, "imported", 0),
        (system, "renamed", 0),
        (system, "locked", 1),
    ]:
        assert run(TOOL, *site, "--verify", "--stdin", user, stdin="fixture password").status == status
        run(TOOL, *site, "--unlock", user).ok()
        assert run(TOOL, *site, "--verify", "--stdin", user, stdin="fixture password").status == 0
        assert run(TOOL, *site, "--verify", "--stdin", user, stdin="another password").status == 1


def test_a_uid_with_a_sign_is_the_number_that_glibc_reads(tree):
    tree.set("alice", "first", "--keep-unix")
    tree.replace("alice:x:1000:", "alice:x:+1000:")
    assert tree.verifies("alice", "first")
    tree.replace("alice:", " carol:")  # only the uid now ties the record to the account
    assert tree.verifies("carol", "first")


def test_a_shadow_line_that_glibc_skips_neither_opens_nor_hides_a_lock(tree):
    tree.set("alice", "first")
    marker = tree.shadow("alice")[1]
    tree.replace(f"alice:{marker}:", f"alice:{marker}:soon::::::\nalice:!{marker}:")
    assert not tree.verifies("alice", "first")
    tree.tool("--unlock", "alice").ok()
    assert tree.verifies("alice", "first")
    assert ":soon:" in (tree.etc / "shadow").read_text()


def test_a_note_in_the_password_field_is_not_imported_or_kept(tree):
    tree.add("carol", 1002, "!unprovisioned")
    tree.tool("--import", "--all").ok()
    assert tree.shadow("carol")[1] == "!unprovisioned"
    assert not tree.file("carol").exists()
    tree.set("carol", "first", "--keep-unix")
    assert tree.verifies("carol", "first")


# The record was made for alice, uid 1000. Every account of a row has her hash, and the first gets the record.
@pytest.mark.parametrize(
    "owner, others",
    [
        (("alice", 1000), [("twin", 1000), ("other", 2000)]),
        (("alice", 2000), [("twin", 3000)]),
        (("carol", 1000), [("twin", 3000)]),
        (("carol", 1000), [("alice", 2000)]),
        (None, [("carol", 2000)]),
    ],
)
def test_a_kept_record_goes_to_the_account_with_the_best_claim(tree, owner, others):
    tree.set("alice", "first", "--keep-unix")
    tree.replace("alice:", "#")
    for name, uid in others + ([owner] if owner else []):
        tree.add(name, uid, unix_hash("old alice"))
    enrolled = [entry["name"] for entry in tree.json("--list") if entry["state"] == "enrolled"]
    assert enrolled == ([owner[0]] if owner else [])
    assert [name for name, _ in others if tree.verifies(name, "first")] == []
    assert owner is None or tree.verifies(owner[0], "first")


@pytest.mark.parametrize("fate", ["--retire-unix", "--keep-unix"])
def test_one_batch_changes_accounts_that_swapped_names_and_leaves_no_old_record(tree, fate):
    tree.set("alice", "first", fate)
    tree.set("bob", "second", fate)
    for old, new in (("alice:", "x-:"), ("bob:", "alice:"), ("x-:", "bob:")):
        tree.replace(old, new)
    tree.tool("--batch", fate, *CHEAP, stdin="alice:third\nbob:fourth\n").ok()
    assert tree.works("alice", "third")
    assert tree.works("bob", "fourth")
    assert sorted(os.listdir(tree.path / "users")) == (["alice", "bob"] if fate == "--keep-unix" else [])


def traced(tree, log, *words, stdin=""):
    run(*tracing(log), *tree.command, *words, stdin=stdin, env=TRACED).ok()
    return [line for _, _, line in calls(log.read_text())]


def test_listing_renamed_accounts_does_not_read_the_store_again(tree, tmp_path):
    for number in range(40):
        tree.add(f"user{number}", 2000 + number, unix_hash("old"))
    tree.tool("--import", "--all", "--keep-unix").ok()
    tree.replace("user1", "renamed1")  # 11 of them
    trace = traced(tree, tmp_path / "trace", "--list")
    opened = Counter(match[1] for line in trace if (match := re.match(r'openat\(\d+<.*/users>, "(user\d+)"', line)))
    assert len(opened) == 40
    assert sum(opened.values()) <= 40 + 2 * 11


@pytest.mark.parametrize(
    "part, lost",
    [
        (".", []),
        ("users", ["bob"]),
        ("randomness", []),
        ("randomness/{id}", []),
        ("current", []),
        ("randomness ../../var/lib/crooked", ["alice", "bob"]),
    ],
)
def test_the_remedy_for_a_lost_part_works_and_names_the_lost_passwords(tree, part, lost):
    tree.set("alice", "first")
    tree.set("bob", "second", "--keep-unix")
    run("rm", "-r", *(tree.path / one for one in part.format(id=tree.current).split())).ok()
    failure = tree.tool("--verify", "--stdin", "alice", stdin="first")
    assert failure.status == (0 if part in ("users", "current") else 3)
    assert failure.status == 0 or "crooked-passwd --init with this --root" in failure.err
    repair = tree.tool("--init")
    assert repair.status == 0
    assert [user for user in ("alice", "bob", "root") if f"password of {user} " in repair.err] == lost
    assert "alice" in lost or tree.verifies("alice", "first")
    # With the whole store gone, nothing shows that bob had a record, so --init warns of all kept hashes.
    assert "kept their Unix hash" in repair.err if part == "." else "bob" in lost or tree.verifies("bob", "second")
    for user in ("alice", "bob"):
        tree.set(user, "again")
        assert tree.verifies(user, "again")
