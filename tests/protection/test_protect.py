"""--protect, --unprotect and --remove --all --lock, on a tree."""

import json
import stat

import pytest
from harness.build import run
from harness.images import drop_ins, give_store, give_systemd
from harness.stores import contents
from harness.unix import unix_hash

USERS = ("root", "alice", "bob")


@pytest.fixture
def image(tree, empty_store):
    give_store(tree, empty_store)
    return tree


@pytest.fixture
def protected(image, tmp_path):
    image.tool("--protect", "--backup", tmp_path / "old").ok()
    return image


def test_protect_takes_every_hash_out_of_shadow_and_keeps_passwords_locks_and_ageing(tree):
    tree.add("locked", 1002, "!" + unix_hash("old locked"))
    ageing = tree.shadow("alice")[2:]
    result = tree.json("--protect")
    assert (result["ok"], result["changed"], result["protection"]) == (True, True, "on")
    assert result["imported"] == [*USERS, "locked"]
    assert result["left"] == []
    assert (tree.path / "protected").exists()
    assert b":$6$" not in (tree.etc / "shadow").read_bytes() + (tree.etc / "shadow-").read_bytes()
    assert all(tree.verifies(user, f"old {user}") and not tree.verifies(user, "wrong") for user in USERS)
    assert tree.shadow("locked")[1].startswith("!*crooked*")
    assert tree.shadow("alice")[2:] == ageing
    assert tree.shadow("daemon")[1] == "*"
    assert tree.tool("--check", "--fail-on", "warning").ok().startswith("Protected: 4 of 4 passwords")


def test_a_second_run_changes_nothing_and_says_so(protected, tmp_path):
    before = contents(tmp_path)
    assert protected.tool("--protect").ok().startswith("Nothing changed")
    result = protected.json("--protect", "--backup", tmp_path / "old")
    assert (result["changed"], result["already_enrolled"], result["backup"]) == (False, 3, None)
    assert contents(tmp_path) == before


def test_a_later_run_takes_in_new_accounts_and_kept_hashes(protected):
    protected.add("carol", 1002, unix_hash("old carol"))
    protected.add("dave", 1003, unix_hash("old dave"))
    protected.set("dave", "new dave", "--keep-unix")
    result = protected.json("--protect")
    assert (result["changed"], result["imported"], result["retired"]) == (True, ["carol"], ["dave"])
    assert protected.shadow("dave")[1].startswith("*crooked*")
    assert protected.verifies("dave", "new dave")


def test_a_dry_run_writes_nothing(tree, tmp_path):
    before = contents(tmp_path)
    assert tree.tool("--protect", "--dry-run", "--backup", tmp_path / "old").ok().startswith("Would protect 3 accounts")
    assert tree.json("--protect", "--dry-run")["changed"]
    assert contents(tmp_path) == before
    assert not tree.path.exists()


def test_those_who_are_left_are_named_with_the_reason(protected):
    protected.add("blank", 1002, "")
    protected.add("apache", 1003, "$apr1$abcdefgh$0123456789abcdefghijk.")
    protected.tool("--remove", "--stdin", "bob", stdin="new bob").ok()
    left = {one["name"]: one["reason"] for one in protected.json("--protect")["left"]}
    assert set(left) == {"blank", "apache", "bob"}
    assert "empty" in left["blank"]
    assert "--remove" in left["bob"]
    assert all(name in protected.tool("--protect").ok() for name in left)
    assert protected.shadow("bob")[1].startswith("$")


NOT_READY = {
    "service-unprotected": lambda tree: tree.service("ftp", "auth required pam_unix.so"),
    "service-falls-through": lambda tree: tree.service("ftp", "auth sufficient pam_crooked.so", "auth required pam_unix.so"),
    "unsafe-mode": lambda tree: (tree.path / "users").chmod(0o777),
    "damaged-store": lambda tree: (tree.path / "randomness" / tree.current).write_bytes(bytes(33_088)),
    "trial-failed": lambda tree: (tree.etc / "login.defs").write_text("ENCRYPT_METHOD YESCRYPT\nYESCRYPT_COST_FACTOR 11\n"),
}


@pytest.mark.plain_build
@pytest.mark.parametrize("kind", NOT_READY)
def test_a_host_that_is_not_ready_is_told_the_cause_and_the_remedy_and_is_not_changed(image, tmp_path, kind):
    NOT_READY[kind](image)
    before = contents(tmp_path)
    # That cost needs 1 GiB.
    result = run("prlimit", "--as=900000000", *image.command, "--protect", "--json", "--backup", tmp_path / "old")
    answer = json.loads(result.out)
    assert result.status == 1
    assert not answer["ok"]
    assert not answer["changed"]
    assert answer["protection"] == "off"
    (finding,) = [finding for finding in answer["findings"] if finding["kind"] == kind]
    assert kind in result.err
    assert (finding["remedy"] or finding["advice"]) in result.err
    assert contents(tmp_path) == before


def test_where_sulogin_is_forced_root_keeps_its_hash_by_every_road(image):
    (image.etc / "inittab").write_text("~~:S:wait:/sbin/sulogin --force\n")
    for words in (["--retire-unix", "root"], ["--import", "--retire-unix", "root"]):
        # With no terminal, a prompt would fail with another message.
        result = image.tool(*words)
        assert result.status == 1
        assert "inittab forces sulogin" in result.err
    (left,) = image.json("--protect")["left"]
    assert left["name"] == "root"
    assert "inittab" in left["reason"]
    assert image.shadow("root")[1] == unix_hash("old root")
    assert image.shadow("alice")[1].startswith("*crooked*")
    image.replace(unix_hash("old root"), "*")
    assert "inittab forces sulogin" in image.tool("root").err


def test_with_systemd_the_drop_ins_come_and_go_with_roots_marker(image, tmp_path):
    give_systemd(image)
    assert "sulogin" not in image.tool("--protect", "--backup", tmp_path / "old").err
    assert len(drop_ins(image)) == 2
    drop_ins(image)[0].unlink()
    assert image.json("--protect")["changed"]
    assert len(drop_ins(image)) == 2
    image.tool("--unprotect", "--from", tmp_path / "old").ok()
    assert drop_ins(image) == []


def test_root_is_not_locked_where_the_stock_prompt_that_comes_back_is_forced(image):
    give_systemd(image, "/sbin/sulogin --force")
    image.tool("--protect").ok()
    before = contents(image.top)
    for words in (["--all"], ["--all", "--dry-run"], ["root"]):
        result = image.tool("--remove", "--lock", *words)
        assert result.status == 1
        assert "service forces sulogin" in result.err
        assert contents(image.top) == before
    image.tool("--remove", "--stdin", "root", stdin="unix again").ok()
    assert drop_ins(image) == []


def test_a_dead_record_whose_uid_is_used_again_does_not_block_the_way_out(image):
    image.set("bob", "first", "--keep-unix")
    image.replace("bob:", "carol:")
    image.replace(unix_hash("old bob"), unix_hash("old carol"))
    assert image.json("--unprotect")["left"] == []
    assert image.json("--list") == []
    assert image.works("carol", "old carol")


def test_without_systemd_the_locked_console_is_warned_of(image):
    assert "treats root as locked" in image.tool("--protect").err


def test_the_backup_is_private_and_replaces_no_file(image, tmp_path):
    backup = tmp_path / "old"
    backup.write_text("precious\n")
    before = contents(tmp_path)
    for path, cause in ((backup, "exists"), (tmp_path / "no/such", "cannot create")):
        result = image.tool("--protect", "--backup", path)
        assert result.status != 0
        assert cause in result.err
        assert contents(tmp_path) == before
    backup.unlink()
    assert "off this host" in image.tool("--protect", "--backup", backup).err
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600
    assert backup.read_text() == "".join(f"{user}:{unix_hash(f'old {user}')}\n" for user in USERS)


def test_unprotect_starts_the_draining_and_protect_turns_it_round(protected):
    before = contents(protected.top)
    assert "3 accounts" in protected.tool("--unprotect", "--dry-run").ok()
    assert contents(protected.top) == before
    assert "alice, bob, root" in protected.tool("--unprotect").ok()
    assert not (protected.path / "protected").exists()
    assert protected.json("--check")["protection"] == "draining"
    assert not protected.json("--unprotect")["changed"]
    assert protected.verifies("alice", "old alice")
    assert protected.json("--protect")["changed"]
    assert protected.json("--check")["state"] == "protected"


@pytest.mark.parametrize("source", ["the backup", "an old shadow"])
def test_unprotect_from_gives_back_the_very_same_shadow(image, tmp_path, source):
    image.add("jose", 1002, "!" + unix_hash("old jose"))
    for path in (image.etc / "passwd", image.etc / "shadow"):
        path.write_bytes(path.read_bytes().replace(b"jose:", b"jos\xe9:"))
    shadow = (image.etc / "shadow").read_bytes()
    image.tool("--protect", "--backup", tmp_path / "old").ok()
    if source == "an old shadow":
        (tmp_path / "old").write_bytes(shadow)
    result = image.json("--unprotect", "--from", tmp_path / "old")
    assert (len(result["restored"]), result["left"], result["protection"]) == (4, [], "off")
    assert (image.etc / "shadow").read_bytes() == shadow
    assert image.json("--list") == []


def test_unprotect_from_brings_back_no_changed_password_no_wrong_hash_and_no_old_lock(protected, tmp_path):
    old = tmp_path / "old"
    protected.set("alice", "new alice")
    protected.tool("--lock", "bob").ok()
    protected.replace("bob:", "robert:")
    old.write_text(old.read_text().replace(unix_hash("old root"), unix_hash("planted")))
    result = protected.json("--unprotect", "--from", old)
    assert result["restored"] == ["robert"]
    assert [one["name"] for one in result["left"]] == ["alice", "root"]
    assert protected.shadow("robert")[1] == "!" + unix_hash("old bob")
    assert protected.works("alice", "new alice")
    assert not protected.works("alice", "old alice")
    assert protected.works("root", "old root")
    assert not protected.works("root", "planted")


def test_a_file_that_holds_no_hashes_is_refused_and_not_quoted(protected):
    before = contents(protected.top)
    result = protected.tool("--unprotect", "--from", "-", stdin="hunter2\n")
    assert result.status == 1
    assert "line 1" in result.err
    assert "hunter2" not in result.err
    assert contents(protected.top) == before


def test_leaving_a_host_that_never_had_a_store_makes_none(tree):
    assert not tree.json("--unprotect")["changed"]
    tree.tool("--remove", "--all", "--lock").ok()
    assert not tree.path.exists()


def test_remove_all_locks_those_who_are_left(protected):
    protected.tool("--unprotect", "--from", "-", stdin=f"root:{unix_hash('old root')}\n").ok()
    before = contents(protected.top)
    assert "alice, bob" in protected.tool("--remove", "--all", "--lock", "--dry-run").ok()
    assert contents(protected.top) == before
    protected.tool("--remove", "--all", "--lock").ok()
    assert [protected.shadow(user)[1] for user in USERS] == [unix_hash("old root"), "!", "!"]
    assert protected.json("--list") == []
    assert protected.json("--check")["protection"] == "off"


@pytest.mark.parametrize(
    "root, drained, sudoers, change, allowed",
    [
        ("enrolled", [], "", None, False),
        ("enrolled", ["bob"], "%sudo ALL=(ALL:ALL) ALL", None, False),
        ("enrolled", ["alice"], "%sudo ALL=(ALL:ALL) ALL", None, True),
        ("enrolled", ["alice"], "Defaults rootpw\n%sudo ALL=(ALL:ALL) ALL", None, False),
        ("enrolled", ["alice"], "# %sudo ALL=(ALL:ALL) ALL", None, False),
        ("enrolled", ["alice"], "alice ALL=(ALL) /bin/ls", None, False),
        ("enrolled", ["alice"], "alice ALL=(ALL) ALL", ("alice:$", "alice:!$"), False),
        ("enrolled", ["alice"], "alice ALL=(ALL) ALL", (":30::", ":30:1:"), False),
        ("enrolled", ["alice"], "alice ALL=(ALL) ALL", ("/bin/sh", "/bin/false"), False),
        ("without a password", [], "%sudo ALL=(ALL:ALL) ALL", None, False),
        ("without a password", ["alice"], "User_Alias ADMINS = carol,bob", None, False),
        ("without a password", ["alice"], "%sudo ALL=(ALL:ALL) ALL", None, True),
    ],
)
def test_remove_all_refuses_to_lock_the_last_way_to_root(image, root, drained, sudoers, change, allowed):
    if root != "enrolled":
        image.replace(unix_hash("old root"), "*")
    with open(image.etc / "group", "a") as group:
        group.write("sudo:x:27:alice\n")
    (image.etc / "sudoers").write_text(sudoers + "\n")
    (image.top / "usr/bin").mkdir(parents=True, exist_ok=True)
    (image.top / "usr/bin/sudo").touch()
    image.tool("--import", "--retire-unix", *(u for u in USERS if u not in drained and image.shadow(u)[1] != "*")).ok()
    if change:
        image.replace(*change)
    before = contents(image.top)
    result = image.tool("--remove", "--all", "--lock")
    assert result.status == (0 if allowed else 1)
    assert ("last way to root" in result.err) != allowed
    assert (contents(image.top) == before) != allowed
