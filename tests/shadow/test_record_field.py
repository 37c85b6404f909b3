"""The record in a system account's password field, and the spare copy of its R, on a tree."""

import shutil
import stat

import pytest
from harness.build import CHEAP, SOURCE, TOOL, run
from harness.stores import Tree, contents
from harness.unix import unix_hash


def refusal(tree, user, password):
    result = tree.tool("--verify", "--stdin", user, stdin=password)
    assert result.status == 3, result
    return result.err


def test_a_field_needs_nothing_but_its_r_and_works_under_any_name_on_any_host(tree, tmp_path):
    tree.set("alice", "first")
    assert not list((tree.path / "users").iterdir())
    other = Tree(tmp_path / "other")
    other.add("carol", 5000, tree.shadow("alice")[1])
    (other.path / "randomness").mkdir(parents=True)
    assert tree.current in refusal(other, "carol", "first")
    shutil.copy(tree.path / "randomness" / tree.current, other.path / "randomness")
    assert other.verifies("carol", "first")
    assert not other.verifies("carol", "old alice")


DAMAGE = {
    "cut in the digest": lambda field: field[:-1],
    "cut in the setting": lambda field: field[:-70],
    "cut after the scheme": lambda field: field[:27],
    "cut in the token": lambda field: field[:20],
    "a salt that is not hex": lambda field: field[:50] + "X" + field[51:],
    "text after the digest": lambda field: field + " ",
    "an R that is lost": lambda field: field[:28] + "0" * 16 + field[44:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_field_opens_nothing_stops_protect_and_takes_a_new_password(tree, damage):
    tree.set("alice", "first")
    field = tree.shadow("alice")[1]
    tree.replace(field, DAMAGE[damage](field))
    assert ("0" * 16 if "lost" in damage else "field of alice is damaged") in refusal(tree, "alice", "first")
    assert [(entry["name"], entry["state"]) for entry in tree.json("--list")] == [("alice", "damaged")]
    assert ("damaged-record", "alice") in tree.findings()

    before = contents(tree.top)
    for words in (["--protect"], ["--protect", "--dry-run"]):
        result = tree.tool(*words)
        assert result.status == 1
        assert "alice" in result.err
    assert contents(tree.top) == before
    tree.set("alice", "second")
    assert tree.verifies("alice", "second")


@pytest.mark.parametrize("scheme", ["3", "2x", "i"])
def test_a_field_of_an_unknown_scheme_is_refused_and_never_replaced(tree, scheme):
    tree.set("alice", "first")
    field = tree.shadow("alice")[1]
    tree.replace(field, field.replace("$2$", f"${scheme}$", 1))
    before = contents(tree.top)
    assert f"field of alice has the unknown scheme '{scheme}'" in refusal(tree, "alice", "first")
    for words in (["--stdin", "alice"], ["--remove", "--lock", "alice"]):
        assert tree.tool(*CHEAP * ("--stdin" in words), *words, stdin="second").status == 3
    assert contents(tree.top) == before


def test_a_source_survives_a_lock_and_a_new_password_clears_it(tree):
    tree.set("alice", "first")
    field = tree.shadow("alice")[1]
    source = f"{tree.current}.{'ab' * 16}"
    tree.replace(field, field.replace("$$$", f"${source}$$"))
    tree.tool("--lock", "alice").ok()
    tree.tool("--unlock", "alice").ok()
    assert tree.verifies("alice", "first")
    assert source in tree.shadow("alice")[1]
    tree.set("alice", "second")
    assert source not in tree.shadow("alice")[1]


@pytest.mark.parametrize("lock", ["", "!"])
def test_batch_refuses_a_field_as_a_password(tree, lock):
    tree.set("alice", "first")
    result = tree.tool("--batch", stdin=f"bob:{lock}{tree.shadow('alice')[1]}\n")
    assert result.status == 1
    assert "looks like a hash" in result.err
    assert tree.works("bob", "old bob")


def test_a_retired_hash_leaves_the_backup_through_a_rename_and_no_other_byte_changes(ready_tree):
    tree = ready_tree
    tree.add("twin", 1002, unix_hash("old alice"))
    backup = (tree.etc / "shadow").read_text().replace("alice:", "alice:!") + "# a note\nolder:*:1::::::"
    (tree.etc / "shadow-").write_text(backup)
    tree.replace("alice:", "carol:")
    tree.tool("--import", "carol").ok()
    expected = backup.replace(f"alice:!{unix_hash('old alice')}", f"alice:!{tree.shadow('carol')[1]}")
    assert (tree.etc / "shadow-").read_text() == expected != backup


def test_unprotect_finds_the_old_hash_of_a_renamed_account_by_its_setting(ready_tree, tmp_path):
    tree = ready_tree
    own_hash = unix_hash("old carol", "$6$rounds=1000$hers")
    tree.add("carol", 1002, own_hash)
    tree.tool("--protect", "--backup", tmp_path / "old").ok()
    (tmp_path / "old").write_text((tmp_path / "old").read_text().replace("\n", " \n"))  # as an editor may leave it
    tree.replace("carol:", "caroline:")
    tree.replace("bob:", "carol:")
    assert sorted(tree.json("--unprotect", "--from", tmp_path / "old")["restored"]) == ["alice", "carol", "caroline", "root"]
    assert (tree.shadow("caroline")[1], tree.shadow("carol")[1]) == (own_hash, unix_hash("old bob"))


def test_a_record_in_passwd_opens_and_draws_a_warning(tree):
    tree.set("alice", "first")
    tree.replace("alice:x:", f"alice:{tree.shadow('alice')[1]}:")
    assert tree.verifies("alice", "first")
    assert ("record-in-passwd", "alice") in tree.findings()


def test_retiring_one_of_two_accounts_with_the_same_uid_leaves_the_other_its_record(tree):
    tree.add("toor", 1000, unix_hash("old toor"))
    tree.set("alice", "first", "--keep-unix")
    tree.tool("--import", "--retire-unix", "toor").ok()
    tree.replace("alice:", "carol:")
    assert tree.works("carol", "first")
    assert not tree.works("carol", "old alice")


def randomness(top):
    return {path.name: path.read_bytes() for path in (top / "randomness").iterdir() if not path.suffix}


def test_each_r_has_a_spare_with_the_stores_modes_and_the_spare_brings_a_lost_store_back(tree):
    tree.tool("--protect").ok()
    tree.set("bob", "new bob")
    old_shadow = (tree.etc / "shadow").read_bytes()
    tree.tool("--rotate").ok()
    tree.set("bob", "newer bob")
    drawn = randomness(tree.path)
    assert len(drawn) == 2
    assert randomness(tree.spare) == drawn
    for part in (".", "randomness", f"randomness/{tree.current}", "protected"):
        ours, spare = (top.joinpath(part).stat() for top in (tree.path, tree.spare))
        assert (spare.st_uid, spare.st_gid, spare.st_mode) == (ours.st_uid, ours.st_gid, ours.st_mode)
    assert stat.S_IMODE(tree.spare.parent.stat().st_mode) == 0o755

    shutil.rmtree(tree.path)
    refused = tree.tool("--protect")
    assert refused.status == 1
    assert all(word in refused.err for word in ("alice", "bob", "root", "--init"))
    assert {finding["remedy"] for finding in tree.json("--check")["findings"]} == {f"crooked-passwd --root {tree.top} --init"}
    repair = tree.tool("--init")
    assert repair.status == 0
    assert "histories" in repair.err
    assert "password of" not in repair.err
    assert tree.current not in drawn
    assert randomness(tree.path) == randomness(tree.spare)
    assert tree.json("--check")["protection"] == "on"
    assert tree.verifies("alice", "old alice")
    assert tree.verifies("bob", "newer bob")
    (tree.etc / "shadow").write_bytes(old_shadow)
    assert tree.verifies("bob", "new bob")


SPOILED_SPARES = {
    "missing": lambda tree: shutil.rmtree(tree.spare),
    "damaged": lambda tree: (tree.spare / "randomness" / tree.current).write_bytes(bytes(33_088)),
    "out of date": lambda tree: (tree.spare / "protected").touch(0o640),
}


@pytest.mark.parametrize("fault", SPOILED_SPARES)
def test_no_login_needs_the_spare_and_init_makes_it_again(tree, fault):
    tree.set("alice", "first")
    sound = contents(tree.top)
    SPOILED_SPARES[fault](tree)
    assert tree.verifies("alice", "first")
    assert ("no-spare", str(tree.spare)) in tree.findings()
    tree.tool("--init").ok()
    assert contents(tree.top) == sound


def test_the_remedy_for_a_lost_r_brings_it_back_from_the_spare(tree):
    tree.set("alice", "first")
    lost = tree.path / "randomness" / tree.current
    tree.tool("--rotate").ok()
    lost.unlink()
    remedies = {finding["kind"]: finding["remedy"] for finding in tree.json("--check")["findings"]}
    assert remedies["damaged-record"] == remedies["lost-randomness"]
    run("sh", "-c", remedies["lost-randomness"], env={"PATH": f"{TOOL.parent}:/usr/bin:/bin"}).ok()
    assert tree.verifies("alice", "first")
    assert "lost-randomness" not in dict(tree.findings())


def test_no_r_is_used_before_it_has_a_spare(tree):
    tree.set("alice", "first")
    first = tree.current
    shutil.rmtree(tree.spare)
    tree.spare.touch()
    assert tree.tool("--rotate").status == 3
    assert tree.current == first


def test_a_named_store_in_the_spares_place_is_left_alone_and_the_host_can_still_leave(tree, store):
    tree.tool("--protect").ok()
    shutil.rmtree(tree.spare)
    shutil.copytree(store.path, tree.spare)
    before = contents(tree.spare), tree.spare.stat().st_mode, randomness(tree.path)
    assert "is a named store" in tree.tool("--rotate").err
    assert ("no-spare", str(tree.spare)) in tree.findings()
    tree.tool("--init").ok()
    assert tree.json("--unprotect")["protection"] == "draining"
    assert (contents(tree.spare), tree.spare.stat().st_mode, randomness(tree.path)) == before


def test_a_repair_without_the_spare_is_finished_once_the_spare_is_back(tree, tmp_path):
    tree.tool("--protect").ok()
    shutil.rmtree(tree.path)
    (tree.top / "var").rename(tmp_path / "unmounted")
    assert "mount it" in tree.tool("--init").err
    shutil.rmtree(tree.top / "var")
    (tmp_path / "unmounted").rename(tree.top / "var")
    tree.tool("--init").ok()
    assert tree.verifies("alice", "old alice")
    assert tree.json("--check")["protection"] == "on"


def test_a_store_of_format_2_opens_whole(tmp_path):
    run("tar", "-x", "--no-same-owner", "-C", tmp_path, "-f", SOURCE / "tests/fixtures/format-2.tar").ok()
    named, system = ("--store", tmp_path / "named"), ("--root", tmp_path / "system")
    cases = [(named, user) for user in ("plain", "on-old-r", "imported", "locked")]
    cases += [(system, user) for user in ("retired", "on-old-r", "kept", "imported", "locked", "moved", "moved-import", "bare")]
    for site, user in cases:
        assert run(TOOL, *site, "--verify", "--stdin", user, stdin="fixture password").status == int(user == "locked"), user
        run(TOOL, *site, "--unlock", user).ok()
        assert run(TOOL, *site, "--verify", "--stdin", user, stdin="fixture password").status == 0, user
        assert run(TOOL, *site, "--verify", "--stdin", user, stdin="another password").status == 1, user
