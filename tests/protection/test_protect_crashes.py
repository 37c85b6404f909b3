"""--protect and --unprotect are killed at each system call that changes a file."""

import shutil

import pytest
from harness.build import run
from harness.faults import TRACED, changing, injecting, tracing
from harness.images import backup_restored, drop_ins, give_store, give_systemd
from harness.unix import unix_hash

pytestmark = pytest.mark.plain_build

# bob changed his password while his old hash was kept.
PASSWORDS = {"root": "old root", "bob": "new bob"}


@pytest.fixture
def image(tree, empty_store):
    give_store(tree, empty_store)
    tree.replace(unix_hash("old alice"), "*")
    shutil.copy(tree.etc / "shadow", tree.etc / "shadow-")
    (tree.etc / "login.defs").write_text("ENCRYPT_METHOD SHA512\nSHA_CRYPT_MIN_ROUNDS 1000\n")
    give_systemd(tree, "/sbin/sulogin --force")
    tree.set("bob", "new bob", "--keep-unix")
    return tree


def assert_sound(image, line):
    assert all(image.works(user, password) for user, password in PASSWORDS.items()), line
    assert not image.works("bob", "old bob"), line
    assert image.shadow("root")[1].startswith("$") or len(drop_ins(image)) == 2, line


def assert_backup_is_sound(image, line):
    with backup_restored(image) as differs:
        if differs:
            assert_sound(image, line)


def killed_at_each_change(image, tmp_path, command, made=None):
    """Gives the call at which the command was killed, with the image as that left it."""
    saved, log = tmp_path / "saved", tmp_path / "trace"
    run("cp", "-a", image.top, saved).ok()
    run(*tracing(log), *command, env=TRACED).ok()
    points = changing(log.read_text())
    assert len(points) >= 15
    for call, nth, line in points:
        shutil.rmtree(image.top)
        run("cp", "-a", saved, image.top).ok()
        if made:
            made.unlink()
        assert run(*injecting(log, call, nth, "KILL"), *command, env=TRACED).status == -9, line
        assert_sound(image, line)
        assert_backup_is_sound(image, line)
        yield line
        assert_backup_is_sound(image, line)


def test_a_killed_protect_leaves_each_account_one_password_and_a_rerun_finishes(image, tmp_path):
    backup = tmp_path / "old"
    hashes = "".join(f"{user}:{unix_hash(f'old {user}')}\n" for user in PASSWORDS)
    command = [*image.command, "--protect", "--backup", backup]
    for line in killed_at_each_change(image, tmp_path, command, backup):
        assert backup.read_text() == hashes if backup.exists() else image.shadow("root")[1].startswith("$"), line
        run(*command).ok()
        assert (image.path / "protected").exists(), line
        assert backup.read_text() == hashes, line
        assert not any(b":$6$" in path.read_bytes() for path in image.etc.glob("*shadow*")), line
        assert all(image.verifies(user, password) for user, password in PASSWORDS.items()), line


def test_a_killed_unprotect_leaves_each_account_one_password_and_a_rerun_finishes(image, tmp_path):
    image.tool("--protect", "--backup", tmp_path / "old").ok()
    command = [*image.command, "--unprotect", "--from", tmp_path / "old"]
    for line in killed_at_each_change(image, tmp_path, command):
        run(*command).ok()
        assert image.shadow("root")[1] == unix_hash("old root"), line
        assert drop_ins(image) == [], line
        assert [entry["name"] for entry in image.json("--list")] == ["bob"], line
        assert (image.path / "draining").exists(), line
        assert not (image.path / "protected").exists(), line
