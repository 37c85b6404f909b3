"""crooked-passwd on one account of a named store."""

import fcntl
import os
import re
import shutil
import signal
import stat
from pathlib import Path

import pexpect
import pytest
from harness.build import ENVIRONMENT, SOURCE, TOOL, run
from harness.images import give_store
from harness.stores import NamedStore, contents


def test_the_first_password_creates_a_private_store_in_the_stated_format(tmp_path):
    store = NamedStore(tmp_path)
    run("sh", "-c", 'umask 0; exec "$@"', "-", *store.command, "--stdin", "alice", stdin="right horse\n").ok()
    r = store.current
    assert {str(path.relative_to(store.path)): stat.S_IMODE(path.stat().st_mode) for path in store.path.rglob("*")} == {
        "current": 0o600,
        "randomness": 0o700,
        f"randomness/{r}": 0o600,
        f"randomness/{r}.origin": 0o600,
        "users": 0o700,
        "users/alice": 0o600,
        "alarms": 0o700,
    }
    assert (store.path / "randomness" / r).stat().st_size == 33_088
    record = rf"version=2\nrandomness={r}\nsalt=[0-9a-f]{{64}}\nsetting=\$y\$j9T\$[./\w]{{22}}\ndigest=[0-9a-f]{{64}}\n"
    assert re.fullmatch(record, store.file("alice").read_text())
    assert store.works("alice", "right horse")


def test_new_files_follow_a_store_that_was_opened_to_a_group(store):
    run("chmod", "-R", "g+rX", store.path).ok()
    store.set("bob", "bob's horse")
    store.tool("--rotate").ok()
    assert {stat.S_IMODE(path.stat().st_mode) for path in contents(store.path)} == {0o640}


def test_init_leaves_an_existing_store_alone(store):
    before = contents(store.path)
    assert store.current in store.tool("--init").ok()
    assert contents(store.path) == before


LOSSES = {
    "randomness": (lambda tree: shutil.rmtree(tree.path / "randomness"), True),
    "half of R": (lambda tree: os.truncate(tree.path / "randomness" / tree.current, 100), True),
    "the text of current": (lambda tree: (tree.path / "current").write_text(""), False),
}


@pytest.mark.parametrize("part", LOSSES)
def test_init_repairs_a_store_that_has_lost_a_part_and_its_spare_and_names_the_lost_passwords(tree, empty_store, part):
    lose, passwords_go = LOSSES[part]
    give_store(tree, empty_store)
    tree.set("alice", "right horse")
    lose(tree)
    shutil.rmtree(tree.spare)
    assert tree.tool("--stdin", "bob", stdin="new bob").status == 3
    result = tree.tool("--init")
    assert result.status == 0
    assert ("the password of alice is lost" in result.err) == passwords_go
    assert passwords_go or tree.verifies("alice", "right horse")
    for user in ("alice", "bob"):
        tree.set(user, "new horse")
        assert tree.verifies(user, "new horse")


def test_the_way_out_is_open_when_the_store_has_lost_its_records(tree, empty_store):
    give_store(tree, empty_store)
    tree.set("alice", "right horse")
    tree.make_bare("alice")
    shutil.rmtree(tree.path / "users")
    tree.tool("--remove", "--stdin", "alice", stdin="new horse").ok()
    assert tree.works("alice", "new horse")


def test_the_same_password_gets_a_new_salt_and_setting(store):
    store.set("bob", "right horse")
    assert all(store.record("alice")[key] != store.record("bob")[key] for key in ("salt", "setting", "digest"))


@pytest.mark.parametrize(
    "method, cost, start",
    [("yescrypt", 1, "$y$j75$"), ("gost-yescrypt", 1, "$gy$j75$"), ("scrypt", 6, "$7$BU"), ("bcrypt", 4, "$2b$04$")],
)
def test_each_method_and_cost_is_used(store, method, cost, start):
    store.set("bob", "bob's horse", "--method", method, "--cost", str(cost))
    assert store.record("bob")["setting"].startswith(start)
    assert store.json("-S", "bob")["method"] == method
    assert store.works("bob", "bob's horse")


def test_lock_unlock_status_list_and_remove(store):
    expected = {
        "name": "alice",
        "state": "enrolled",
        "locked": False,
        "imported": False,
        "unix_hash_kept": False,
        "method": "sha512crypt",
        "randomness": store.current,
        "old_randomness": False,
        "problem": None,
        "version": 2,
        "last_change": None,
        "password_expires": None,
        "account_expires": None,
    }
    assert store.json("-S", "alice") == expected
    assert store.json("--list") == [expected]
    store.tool("-l", "alice").ok()
    assert store.record("alice")["locked"] == "yes"
    assert not store.verifies("alice", "right horse")
    assert store.tool("-S", "alice").ok().split() == ["alice", "locked", "sha512crypt", store.current, "2", "-", "-"]
    store.tool("-u", "alice").ok()
    assert store.verifies("alice", "right horse")
    assert not store.verifies("alice", "wrong horse")
    store.tool("-l", "alice").ok()
    assert "unlocked" in store.set("alice", "new horse").out
    assert store.verifies("alice", "new horse")
    assert store.tool("--quiet", "--remove", "alice").ok() == ""
    assert store.json("--list") == []
    for action in ("-l", "-u", "-S", "--remove"):
        result = store.tool(action, "alice")
        assert result.status == 1
        assert "not enrolled" in result.err


@pytest.mark.parametrize(
    "user, typed, cause",
    [
        ("bob", "", "empty"),
        ("bob", "\n", "empty"),
        ("bob", "x" * 512 + "\n", "511 bytes"),
        ("bob", "x" * 65_537, "511 bytes"),
        ("bob", "x" * 2_000_000, "too long"),
        ("bob", "a\0b\n", "NUL"),
        ("bob", "one\ntwo\n", "line 2: --stdin takes one line"),
        ("", "secret\n", "name is empty"),
        ("a\nb", "secret\n", "control character"),
        ("x" * 256, "secret\n", "255 bytes"),
    ],
    ids=lambda value: value[:12].encode("unicode_escape").decode(),
)
def test_bad_input_is_refused_by_cause_and_creates_nothing(tmp_path, user, typed, cause):
    store = NamedStore(tmp_path)
    result = store.tool("--stdin", user, stdin=typed)
    assert result.status == 1
    assert cause in result.err
    assert not store.path.exists()


@pytest.mark.parametrize(
    "damage, cause",
    [
        (lambda s: s.file("alice").write_text("version=3\n"), "unknown format version 3"),
        (lambda s: (s.path / "users").chmod(0o777), "unsafe"),
        (lambda s: (s.path / "current").write_text("../x\n"), "current is missing or damaged"),
        (lambda s: (s.path / "randomness" / s.current).write_bytes(bytes(33_088)), "does not match its name"),
    ],
)
def test_no_password_is_set_in_a_bad_store(store, damage, cause):
    damage(store)
    before = contents(store.path)
    result = store.tool("--stdin", "alice", stdin="new horse\n")
    assert result.status == 3
    assert cause in result.err
    assert contents(store.path) == before


def test_a_damaged_record_is_shown_and_can_be_replaced_or_removed(store):
    for user in ("alice", "bob"):
        store.file(user).write_text("junk")
    assert [entry["state"] for entry in store.json("--list")] == ["damaged"] * 2
    assert store.tool("-S", "alice").status == 3
    store.set("alice", "new horse")
    store.tool("--remove", "bob").ok()
    assert [entry["state"] for entry in store.json("--list")] == ["enrolled"]


@pytest.mark.parametrize(
    "words",
    [
        "",
        "alice hunter2",
        "--password=hunter2 alice",
        "-x",
        "--list --init",
        "--list alice",
        "--json alice",
        "--method md5 alice",
        "--cost 99 alice",
        "--cost 0 alice",
        "--cost -1 alice",
        "--cost",
        "--dry-run alice",
        "--root /nowhere --list",
        "--keep-unix alice",
        "--import",
        "--import --all",
        "--import --all alice",
        "--protect",
        "--unprotect",
        "--remove --all --lock",
        "--remove",
        "--check --fail-on all",
        "--list --fail-on note",
        "--json=hunter2 --list",
        "--watchdog --samples 0",
        "--r alice",
        "--encoding klingon --stdin alice",
    ],
)
def test_misuse_exits_2_and_does_not_echo_a_password(store, words):
    result = store.tool(*words.split())
    assert result.status == 2
    assert "--help" in result.err
    assert "hunter2" not in result.err


@pytest.mark.parametrize(
    "words",
    [
        "--remove --all",
        "--remove --all --lock alice",
        "--remove --all --lock --stdin",
        "--remove --all --lock --stale",
        "--remove --stale --lock",
        "--remove --dry-run alice",
        "--import --all --from -",
        "--import --from - alice",
        "--import --from - --keep-unix",
        "--keep-unix --retire-unix alice",
        "--enable",
        "--disable",
        "--mend",
        "--mend su sshd",
    ],
)
def test_options_that_do_not_go_together_exit_2_and_change_nothing(tree, words):
    before = contents(tree.top)
    assert tree.tool(*words.split()).status == 2
    assert contents(tree.top) == before


FIRST_OPTIONS = """verify init remove lock unlock status list batch import rotate watchdog check help version stdin all
    dry-run json quiet keep-unix retire-unix store root from method cost encoding samples""".split()


def test_every_abbreviation_of_the_first_release_keeps_its_meaning():
    for name in FIRST_OPTIONS:
        # An option that does not go with --init is named in full, before anything is done.
        expected = run(TOOL, "--init", f"--{name}", "x", "y")
        for prefix in (name[:size] for size in range(1, min(len(name), 5))):
            if sum(other.startswith(prefix) for other in FIRST_OPTIONS) == 1:
                assert run(TOOL, "--init", f"--{prefix}", "x", "y") == expected, prefix


@pytest.mark.parametrize(
    "words, hint",
    [
        ("--chekc", "--check"),
        ("-check", "--check"),
        ("check", "--check"),
        ("protcet", "--protect"),
        ("status alice", "--status"),
        ("list --json", "--list"),
        ("--st", "--stale or --status or --stdin or --store"),
        ("alcie", "alice"),
        ("-S Alice", "alice"),
        ("-l alic", "alice"),
        ("--remove bobb", "bob"),
        ("--import alcie", "alice"),
        ("--verify --stdin alcie", "alice"),
    ],
)
def test_a_mistyped_user_or_action_gets_a_hint(tree, words, hint):
    result = tree.tool(*words.split(), stdin="x\n")
    assert result.status in (1, 2)
    assert f"did you mean {hint}?" in result.err
    assert not tree.path.exists()


def test_a_name_that_is_near_no_other_gets_no_hint(store):
    assert "did you mean alice?" in store.tool("-S", "alise").err
    assert "did you mean" not in store.tool("-S", "zebedee").err


@pytest.mark.plain_build
@pytest.mark.parametrize("call, error", [("getdents64", "EIO"), ("getdents64", "EACCES"), ("getcwd", "ENOENT")])
def test_a_failure_inside_the_standard_library_is_told_in_our_words(store, tmp_path, call, error):
    failing = ["strace", "-qq", "-o", tmp_path / "trace", "-e", f"trace={call}", "-e", f"inject={call}:error={error}"]
    result = run("env", "-C", tmp_path, *failing, TOOL, "--store", "store", "--check")
    assert result.status == 3
    assert result.err.startswith("crooked-passwd: cannot ")
    assert not re.search(r"filesystem error|std::|iterator", result.err)


@pytest.mark.plain_build
def test_work_goes_on_when_no_thread_can_start(store, tmp_path):
    failing = ["strace", "-qq", "-o", tmp_path / "trace", "-e", "trace=clone3", "-e", "inject=clone3:error=EAGAIN"]
    run(*failing, *store.command, "--batch", "--cost", "1", stdin="bob:gW7#rq9-Lz2v\n").ok()
    assert "(INJECTED)" in (tmp_path / "trace").read_text()
    assert store.verifies("bob", "gW7#rq9-Lz2v")


def test_the_completion_offers_options_and_their_values():
    script = '. "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _crooked_passwd "$1"; echo "${COMPREPLY[*]}"'
    for words, offered in ((["--rot"], "--rotate"), (["--check", "--fail-on", "w"], "warning")):
        assert run("bash", "-c", script, "-", SOURCE / "packaging/crooked-passwd.bash", TOOL, *words).ok() == offered + "\n"


def test_help_version_and_the_manual_agree():
    version = re.search(r"crooked VERSION (\S+)", (SOURCE / "CMakeLists.txt").read_text())[1]
    assert run(TOOL, "--version").ok() == f"crooked-passwd {version}\n"
    manual = (SOURCE / "docs/man/crooked-passwd.8").read_text().replace("\\-", "-")
    assert set(re.findall(r"--[a-z][a-z-]*", run(TOOL, "--help", "--all").ok())) == set(re.findall(r"--[a-z][a-z-]*", manual))


def test_help_fits_one_screen_and_says_which_command_deletes_passwords():
    lines = run(TOOL, "--help").ok().splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    assert any("--remove --all --lock" in line and "DELETE" in line for line in lines)
    assert "crooked-passwd(8)" in lines[-1]


def test_the_program_holds_the_texts_that_an_earlier_rpm_searches_it_for():
    program = Path(TOOL).read_bytes()
    assert b"--unprotect" in program
    assert b"--stale" in program


def test_a_weak_password_gets_a_warning_and_is_set(store):
    assert "BAD PASSWORD" in store.set("bob", "password").err
    assert store.works("bob", "password")
    assert store.set("bob", "gW7#rq9-Lz2v").err == ""


def test_names_cannot_steer_the_terminal_or_break_json(store):
    for name in ('a"\\', "b\u009b2J\u202e", os.fsdecode(b"c\xff")):
        store.set(name, "right horse")
    assert [entry["name"] for entry in store.json("--list")] == ['a"\\', "alice", "b\u009b2J\u202e", "c\\xff"]
    assert store.tool("--list").ok().isascii()
    assert store.tool("--list", "--json").ok().isascii()
    assert "\x1b" not in run(TOOL, "--store", "/no/\x1b[2J", "--list").err


def test_output_that_cannot_be_written_is_a_failure(store):
    assert run("sh", "-c", '"$@" > /dev/full', "-", *store.command, "--list").status == 3


def test_a_login_does_not_wait_for_a_writer(store):
    store.tool("--rotate").ok()
    holder = os.open(store.path, os.O_RDONLY)
    fcntl.flock(holder, fcntl.LOCK_EX)
    login = store.pam("alice", "auth", ["right horse"])
    os.close(holder)
    assert login.result == 0
    assert "locked by another program" in login.log


def test_without_a_terminal_the_prompt_points_to_stdin(store):
    result = store.tool("alice", stdin="new horse\n")
    assert result.status == 1
    assert "--stdin" in result.err


def at_terminal(store, *words):
    """The shell outlives the tool, so that the terminal can be examined afterwards."""
    script = 'trap : INT QUIT; sh -c \'echo "pid $$"; exec "$@"\' - "$@"; echo "status $?"; read -r _'
    # A test run in the background inherits ignored signals.
    command = ["--default-signal", "sh", "-c", script, "-", *map(str, store.command), *words]
    shell = pexpect.spawn("env", command, env=ENVIRONMENT, encoding="utf-8")
    shell.expect(r"pid (\d+)\s")
    return shell, int(shell.match[1])


@pytest.mark.parametrize("retyped, status, password", [("new horse", 0, "new horse"), ("new hose", 1, "right horse")])
def test_the_prompt_asks_twice_without_echo(store, retyped, status, password):
    shell, _ = at_terminal(store, "alice")
    shell.expect("New password: ")
    shell.sendline("new horse")
    shell.expect("Retype new password: ")
    assert "horse" not in shell.before
    shell.sendline(retyped)
    shell.expect(f"status {status}")
    assert retyped not in shell.before
    assert ("do not match" in shell.before) == bool(status)
    assert shell.getecho()
    assert store.works("alice", password)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT])
def test_an_interrupted_prompt_restores_the_terminal(store, ending):
    shell, pid = at_terminal(store, "alice")
    shell.expect("New password: ")
    assert not shell.getecho()
    shell.send("half typed")
    os.kill(pid, ending)
    shell.expect(f"status {128 + ending}")
    assert shell.getecho()
    assert store.works("alice", "right horse")
