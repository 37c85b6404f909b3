"""--batch, and files as people save them."""

import codecs

import pexpect
import pytest
from harness.build import CHEAP, ENVIRONMENT, run
from harness.faults import TRACED, tracing
from harness.stores import NamedStore, contents
from harness.unix import SETTINGS, unix_hash

PASSWORDS = {"bob": "pä:ss wörd 密码", "zoë@example.org": "#2: second"}

FORMS = {
    "clean": str.encode,
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16le": lambda text: codecs.BOM_UTF16_LE + text.replace("\n", "\r\n").encode("utf-16-le"),
    "utf-16be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "blank lines": lambda text: ("\n \t\n" + text.replace("\n", "\n\r\n")).encode(),
    "comments": lambda text: b"# caf\xe9: list\n" + text.encode() + b"  # end\n",
    "no last newline": lambda text: text.rstrip("\n").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_file_gives_the_same_result_as_a_clean_one(store, form):
    save = FORMS[form]
    store.tool(*CHEAP, "--batch", stdin=save("".join(f"{n}:{p}\n" for n, p in PASSWORDS.items()))).ok()
    hashes = "".join(f"old-{n}:{unix_hash(p)}\n" for n, p in PASSWORDS.items())
    store.tool("--import", "--from", "-", stdin=save(hashes)).ok()
    store.tool(*CHEAP, "--stdin", "alice", stdin=save(PASSWORDS["bob"] + "\n")).ok()
    expected = {"alice": PASSWORDS["bob"], **PASSWORDS, **{f"old-{n}": p for n, p in PASSWORDS.items()}}
    assert sorted(entry["name"] for entry in store.json("--list")) == sorted(expected)
    assert all(store.works(name, password) for name, password in expected.items())


@pytest.mark.parametrize("password", [" spaces: at :both ends ", "# not a comment", "   "])
def test_a_password_is_kept_exactly(store, password):
    results = [store.set("alice", password), store.tool(*CHEAP, "--batch", stdin=f"bob:{password}\n")]
    assert all(("space, which is kept" in result.err) == password.endswith(" ") for result in results)
    assert store.works("alice", password)
    assert store.works("bob", password)
    assert not store.works("bob", password[1:])


def test_a_file_with_no_accounts_gets_a_warning(store):
    for words in (["--batch"], ["--import", "--from", "-"]):
        result = store.tool(*words, stdin="# nothing\n")
        assert result.status == 0
        assert "holds no accounts" in result.err


def test_stdin_takes_a_password_that_is_given_twice(store):
    for password in ("new horse", "#1 horse"):
        store.set("alice", f"{password}\n{password}")
        assert store.works("alice", password)


@pytest.mark.parametrize("words, prefix", [(["--batch"], b"bob:"), (["--stdin", "bob"], b"")])
def test_bytes_that_are_not_utf8_need_an_encoding(store, words, prefix):
    text = b"\n" + prefix + b"caf\xe9\n"
    for encoding in ([], ["--encoding", "ascii"]):
        result = store.tool(*words, *encoding, stdin=text)
        assert result.status == 1
        assert "line 2" in result.err
        assert "--encoding NAME" in result.err
    store.tool(*CHEAP, *words, "--encoding", "latin1", stdin=text).ok()
    assert store.works("bob", "café")
    store.tool(*CHEAP, *words, "--encoding", "bytes", stdin=text).ok()
    assert store.login("bob", b"caf\xe9") == 0
    assert not store.works("bob", "café")


def test_each_bad_line_is_named_without_its_password_and_nothing_is_written(tmp_path):
    lines = [
        ("Username:Password", "title"),
        ("good:hunter2", None),
        ("hunter2", "no colon"),
        ("Staff list: hunter2", "title"),
        ("ann,hunter2", "not a comma"),
        ("ann;hunter2:x", "not a semicolon"),
        ("ann\thunter2", "not a tab"),
        ('"ann":"hunter2"', "quotes"),
        ("good:hunter2", "repeated from line 2"),
        (":hunter2", "name is empty"),
        ("b:", "password is empty"),
        ("c:hunter2" + "x" * 505, "511 bytes"),
        ("d:hunter2" + "x" * 70_000, "4096 bytes"),
        ("e:hunter2\0", "NUL"),
        ("# old Mac\rf:hunter2\rg:x", "carriage return"),
        ("h" * 256 + ":hunter2", "255 bytes"),
    ]
    store = NamedStore(tmp_path)
    result = store.tool("--batch", stdin="".join(line + "\n" for line, _ in lines))
    *messages, summary = result.err.splitlines()
    expected = [(number, cause) for number, (_, cause) in enumerate(lines, 1) if cause]
    assert result.status == 1
    assert len(messages) == len(expected)
    assert "nothing was written" in summary
    assert all(f"line {number}: " in message and cause in message for message, (number, cause) in zip(messages, expected))
    assert "hunter2" not in result.err + result.out
    assert not store.path.exists()


HASH = unix_hash("old horse")


@pytest.mark.parametrize(
    "value",
    [
        *(unix_hash("old horse", setting) for setting in SETTINGS.values() if setting.startswith("$")),
        f"!{HASH}",
        f"{HASH}:20000:0:99999:7:::",
        f"{{SHA512-CRYPT}}{HASH}",
        "$apr1$abcdefgh$0123456789abcdefghijk.",
        "{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g=",
        "{PLAIN}hunter2",
        "x:1000:1000:Ann:/home/ann:/bin/sh",
        "*:20000:0:99999:7:::",
    ],
)
def test_a_batch_refuses_hashes_unless_it_is_told_to_take_them_literally(store, value):
    before = contents(store.path)
    result = store.tool(*CHEAP, "--batch", stdin=f"bob:new horse\nann:{value}\n")
    assert result.status == 1
    assert all(words in result.err for words in ("line 2: ", "--import --from", "--literal"))
    assert value not in result.err
    assert contents(store.path) == before
    store.tool(*CHEAP, "--batch", "--literal", stdin=f"ann:{value}\n").ok()
    assert store.verifies("ann", value)


def test_passwords_that_only_start_like_a_hash_are_taken(store):
    passwords = ["$6$money", "$2much$for$you", "{curly}horse", "$ecret$" + "a" * 30, "a:b:c:d:e:f:g", "Summer2024abc", "1:2:3"]
    result = store.tool(*CHEAP, "--batch", stdin="".join(f"user{n}:{p}\n" for n, p in enumerate(passwords)))
    assert result.ok() == "Set 7 passwords.\n"
    assert "hash" not in result.err


def test_des_hashes_in_a_batch_are_told_by_their_number(store):
    lines = [f"user{n}:{unix_hash(f'horse{n}', 'ab')}\n" for n in range(8)]
    few = store.tool("--batch", "--dry-run", stdin="".join(lines[:7]))
    assert few.status == 0
    assert "shape of a DES hash" in few.err
    many = store.tool("--batch", stdin="".join(lines))
    assert many.status == 1
    assert "looks like a DES hash" in many.err
    assert "--literal" in many.err


def test_a_hash_given_as_one_password_gets_a_warning(store):
    assert "looks like a hash" in store.set("ann", HASH).err
    assert store.verifies("ann", HASH)


def test_a_mistyped_user_gets_a_hint(tree):
    for result in (tree.tool("--batch", stdin="alcie:new horse\n"), tree.tool("--import", "alcie")):
        assert result.status == 1
        assert "did you mean alice?" in result.err


def test_a_batch_of_system_accounts_is_checked_whole_and_rewrites_shadow_once(tree, tmp_path):
    before = contents(tree.top)
    result = tree.tool("--batch", stdin="alice:new alice\ncarol:x\nroot:new root\n")
    assert result.status == 1
    assert "line 2: no such account" in result.err
    assert "line 3: root" in result.err
    batch = "alice:new alice\nbob:new bob\ndaemon:new daemon\n"
    assert tree.tool("--batch", "--dry-run", stdin=batch).ok() == "Would set 3 passwords.\n"
    assert contents(tree.top) == before
    run(*tracing(tmp_path / "trace"), *tree.command, *CHEAP, "--batch", stdin=batch, env=TRACED).ok()
    assert len([line for line in open(tmp_path / "trace") if line.startswith("rename") and '"shadow")' in line]) == 1
    assert all(tree.works(user, "new " + user) for user in ("alice", "bob", "daemon"))


@pytest.mark.threads
def test_a_batch_shows_progress_only_on_a_terminal(store, tmp_path):
    (tmp_path / "batch").write_text("".join(f"user{n}:gW7#rq9-Lz2v{n}\n" for n in range(300)))
    words = [*CHEAP, "--batch", str(tmp_path / "batch")]
    assert store.tool(*words).err == ""
    shown = pexpect.run(" ".join(map(str, store.command + words)), env=ENVIRONMENT, timeout=300)
    assert b"Hashing: " in shown
    assert b"of 300" in shown
    assert b"\x1b" not in shown
    assert store.works("user299", "gW7#rq9-Lz2v299")


def within_memory(mebibytes, store, feed, *words):
    return run("sh", "-c", f'ulimit -v {mebibytes * 1024}; {feed} | "$@"', "-", *store.command, *words)


@pytest.mark.plain_build
@pytest.mark.parametrize("feed, cause", [("cat /dev/zero", "limit is 536870912 bytes"), ("yes", "stopped after 1000 bad lines")])
def test_endless_input_is_refused_in_bounded_memory(store, feed, cause):
    result = within_memory(100, store, feed, "--batch")
    assert result.status == 1
    assert cause in result.err


@pytest.mark.plain_build
def test_a_million_lines_are_within_the_limit_and_more_than_two_million_are_not(store):
    feed = f"seq -f 'user%.0f:{unix_hash('x', 'ab')}' 1000000"
    for words, summary in ((["--import", "--from", "-"], "import 1000000 accounts"), (["--batch"], "set 1000000 passwords")):
        assert within_memory(1024, store, feed, *words, "--dry-run").ok() == f"Would {summary}.\n"
    result = within_memory(1024, store, "seq -f 'user%.0f:secret' 2000001", "--batch")
    assert result.status == 1
    assert "limit is 2000000" in result.err


@pytest.mark.parametrize("comment", [b"# a\rb", b"# a\0b", b"# " + b"a" * 5000], ids=["cr", "nul", "long"])
def test_stdin_skips_any_comment_beside_the_password(store, comment):
    store.tool(*CHEAP, "--stdin", "bob", stdin=comment + b"\nnew horse\n").ok()
    assert store.works("bob", "new horse")
