"""The auth group on a named store, through the real libpam."""

import os
import re
import shutil

import pytest
from harness.build import MODULE, run, start
from harness.pam import Pam
from harness.subverted import in_process


def recorder(store, log):
    """A library in a cell could not write its log."""
    store.configure("isolation=off")
    return in_process(log.parent, libcrypto=f"record={log}", libcrypt=f"record={log}.crypt")


def recorded(path):
    """What the recorder saw: SHA-512's inputs, crypt's phrases and crypt's settings."""
    data, at, seen = b"".join(log.read_bytes() for log in path.parent.glob(path.name + "*")), 0, {"H": [], "P": [], "S": []}
    while at < len(data):
        size = int.from_bytes(data[at + 1 : at + 3], "big")
        seen[chr(data[at])].append(data[at + 3 : at + 3 + size])
        at += 3 + size
    return seen


def test_the_right_password_logs_in_and_no_other(store):
    login = store.pam("alice", "auth setcred", ["right horse"])
    assert (login.results, login.prompts, login.of("delay")) == ([0, 0], ["Password: "], [])
    for wrong in ("Right horse", "right horse ", "right hors", "", "x" * 512):
        assert store.login("alice", wrong) == Pam.AUTH_ERR


@pytest.mark.plain_build
def test_pamtester_logs_in_and_changes_the_password(store):
    wrapper = {"LD_PRELOAD": "libpam_wrapper.so", "PAM_WRAPPER": "1", "PAM_WRAPPER_SERVICE_DIR": str(store.confdir)}
    store.configure("nodelay")

    def pamtester(operation, typed):
        return run("pamtester", "service", "alice", operation, stdin=typed, env=wrapper).status

    assert (pamtester("authenticate", "right horse\n"), pamtester("authenticate", "new horse\n")) == (0, 1)
    assert pamtester("chauthtok", ("right horse\n" if os.getuid() else "") + "new horse\n" * 2) == 0
    assert (pamtester("authenticate", "right horse\n"), pamtester("authenticate", "new horse\n")) == (1, 0)


def test_setcred_succeeds_with_no_login_before_it(store):
    assert store.pam("nobody-at-all", "setcred").result == Pam.SUCCESS


def test_the_third_failure_of_a_handle_is_maxtries_and_a_success_clears_the_count(store):
    login = store.pam("alice", "auth " * 6, ["a", "b", "c", "d", "right horse", "e"])
    assert login.results == [Pam.AUTH_ERR, Pam.AUTH_ERR, Pam.MAXTRIES, Pam.MAXTRIES, Pam.SUCCESS, Pam.AUTH_ERR]


def test_a_failure_asks_for_two_seconds_unless_nodelay(store):
    for user in ("alice", "stranger"):
        (delay,) = store.pam(user, "auth", ["wrong"]).of("delay")
        assert 1_000_000 <= int(delay) <= 3_000_000  # libpam varies it by half
    store.configure("nodelay")
    assert store.pam("alice", "auth", ["wrong"]).of("delay") == []


def test_the_log_has_no_unknown_name_and_no_forged_field(store):
    store.configure("debug")
    login = store.pam("my secret", "auth", ["wrong"], rhost="h\nresult 0", ruser="x rhost=192.0.2.1\x1b")
    assert (login.result, login.prompts) == (Pam.USER_UNKNOWN, ["Password: "])
    assert "secret" not in login.log
    assert login.log.endswith(r" tty= ruser=x\x20rhost=192.0.2.1\x1b rhost=h\x0aresult\x200 ")


def test_an_unknown_option_or_method_is_logged_and_skipped(store):
    store.configure("nullok cost=high method=md5")
    login = store.pam("alice", "auth", ["right horse"])
    assert login.result == Pam.SUCCESS
    assert all(word in login.log for word in ("[nullok]", "[cost=high]", "'md5'"))


def test_a_password_from_a_module_above_is_used(store):
    store.configure("use_first_pass")
    login = store.pam("alice", "auth", ["right horse"])
    assert (login.result, login.prompts) == (Pam.AUTH_ERR, [])
    store.configure(after=f"auth required {MODULE} store={store.path} use_first_pass\n")
    login = store.pam("alice", "auth", ["right horse"])
    assert (login.result, login.prompts) == (Pam.SUCCESS, ["Password: "])


def test_a_lock_set_while_the_prompt_waits_holds(store):
    with start(store.client("alice")) as client:
        while not client.stdout.readline().startswith("prompt"):
            assert client.poll() is None
        store.tool("-l", "alice").ok()
        assert client.communicate("right horse\n")[0].endswith(f"result {Pam.AUTH_ERR:d}\n")
    store.tool("-u", "alice").ok()
    assert store.works("alice", "right horse")


def edit(path, old, new):
    path.write_text(re.sub(old, new, path.read_text()))


def replace_with(path, make):
    path.rename(path.with_name("moved"))
    make(path)


def r_file(store):
    return store.path / "randomness" / store.current


DAMAGE = {
    "unknown format version 3": lambda s: edit(s.file("alice"), "version=2", "version=3"),
    "unknown key 'expires'": lambda s: edit(s.file("alice"), r"\Z", "expires=1\n"),
    "digest is not 64 hex digits": lambda s: edit(s.file("alice"), "digest=.*", "digest="),
    "randomness is not 16 hex digits": lambda s: edit(s.file("alice"), "randomness=.*", "randomness=../current"),
    "longer than 4096 bytes": lambda s: os.truncate(s.file("alice"), 1 << 32),
    "belongs to a system account": lambda s: edit(s.file("alice"), r"\Z", "account=0123456789abcdef\n"),
    "crypt(3) failed": lambda s: edit(s.file("alice"), "setting=.*", "setting=$y$garbage"),
    "is missing; restore it from a backup": lambda s: r_file(s).unlink(),
    "R is cut short": lambda s: os.truncate(r_file(s), 33087),
    "does not match its name": lambda s: r_file(s).write_bytes(r_file(s).read_bytes()[::-1]),
    "store is missing": lambda s: shutil.rmtree(s.path),
    "users is missing": lambda s: shutil.rmtree(s.path / "users"),
    "store is unsafe": lambda s: s.path.chmod(0o770),
    "users is unsafe": lambda s: (s.path / "users").chmod(0o1777),
    "randomness is unsafe": lambda s: (s.path / "randomness").chmod(0o702),
    "alice is unsafe": lambda s: s.file("alice").chmod(0o620),
    "store is a symbolic link": lambda s: replace_with(s.path, lambda p: p.symlink_to("moved")),
    "alice is a symbolic link": lambda s: replace_with(s.file("alice"), lambda p: p.symlink_to("moved")),
    "alice is not a regular file": lambda s: replace_with(s.file("alice"), os.mkfifo),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_or_unsafe_store_fails_and_names_the_cause(store, cause):
    DAMAGE[cause](store)
    store.configure(control="[success=done user_unknown=ignore default=bad]", after="auth required pam_permit.so\n")
    login = store.pam("alice", "auth", ["right horse"])
    assert login.result == Pam.AUTHINFO_UNAVAIL
    assert cause in login.log
    result = store.tool("--verify", "--stdin", "alice", stdin="right horse")
    assert result.status == 3
    assert cause in result.err


def test_a_relative_store_is_refused(store, monkeypatch):
    monkeypatch.chdir(store.path.parent)
    store.configure("store=store")
    assert store.login("alice", "right horse") == Pam.AUTHINFO_UNAVAIL


def test_a_login_does_not_need_the_current_file(store):
    (store.path / "current").unlink()
    assert store.works("alice", "right horse")


@pytest.mark.plain_build
def test_the_hash_libraries_see_neither_the_password_nor_the_digest(store, tmp_path):
    password, new_password = "a password that is longer than one block of H", "yet another secret of some length"
    spy = recorder(store, tmp_path / "seen")
    store.tool("--isolation=off", "--stdin", "bob", stdin=password, env=spy).ok()
    digests = [store.record("bob")["digest"]]
    assert store.pam("bob", "auth", [password], env=spy).result == Pam.SUCCESS
    typed = ([password] if os.getuid() else []) + [new_password] * 2
    assert store.pam("bob", "change", typed, env=spy).result == Pam.SUCCESS
    digests.append(store.record("bob")["digest"])

    seen = recorded(tmp_path / "seen")
    assert len(seen["H"]) > 3 * 4 * 2069
    assert len(seen["P"]) >= 3
    everything = b"".join(seen["H"] + seen["P"] + seen["S"])
    for secret in [text.encode() for text in (password, new_password, *digests)] + [bytes.fromhex(d) for d in digests]:
        assert not any(secret[i : i + 12] in everything for i in range(len(secret) - 11))


@pytest.mark.parametrize("password", ["wrong horse", "\x01\x02\x1b\x7f"])
def test_wrong_locked_and_unknown_cost_the_same_hashing(store, tmp_path, password):
    store.set("locked", password)
    store.tool("-l", "locked").ok()
    work = set()
    for number, user in enumerate(("alice", "locked", "stranger", "new\nline")):
        log = tmp_path / f"seen{number}"
        assert store.pam(user, "auth", [password], env=recorder(store, log)).result != Pam.SUCCESS
        seen = recorded(log)
        (setting,) = seen["S"]
        work.add((len(seen["H"]), setting.rpartition(b"$")[0]))
    # One evaluation of C checks R's id, and four of C₂ make the digest.
    assert work == {(1552 + 4 * 2069, b"$6$rounds=1000")}


@pytest.mark.parametrize("conversation", ["fail", "no-replies", "null-reply"])
@pytest.mark.parametrize("step", ["auth", "change"])
def test_a_conversation_with_no_answer_is_refused(store, conversation, step):
    assert store.pam("alice", step, conversation=conversation).result != Pam.SUCCESS
    assert store.works("alice", "right horse")


def test_511_bytes_work_and_more_are_refused_without_hashing(store, tmp_path):
    store.set("bob", "x" * 511)
    assert store.works("bob", "x" * 511)
    for size in (512, 65_537):
        spy = recorder(store, tmp_path / f"seen{size}")
        assert store.pam("bob", "auth", ["x" * size], env=spy).result == Pam.AUTH_ERR
        assert recorded(tmp_path / f"seen{size}")["P"] == []


def test_confusable_names_are_distinct_users_inside_the_store(store, tmp_path):
    names = ["x" * 254 + "a", "x" * 254 + "b", "../x", "a/b", "a%2Fb", ".", "..", ".new", "Alice", "-n", "mü ller", "%s%n"]
    for name in names:
        store.set(name, "for " + name)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["pam.d", "store"]
    assert sorted(entry["name"] for entry in store.json("--list")) == sorted(names + ["alice"])
    for name, other in zip(names, names[1:] + names[:1]):
        assert store.works(name, "for " + name)
        assert not store.works(name, "for " + other)
    for name in (names[0] + "x", "alice\n", "./alice", "../users/alice", ""):
        assert store.login(name, "right horse") == store.login(name, "for " + names[0]) == Pam.USER_UNKNOWN
