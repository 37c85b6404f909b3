"""--import --from, on files as Dovecot, Apache and shadow's tools write them."""

import base64
import re
import time

import pytest
from harness.build import SOURCE
from harness.unix import SETTINGS, unix_hash

PASSWORD = "imported horse"
HASH = unix_hash(PASSWORD)
HASHES = {method: unix_hash(PASSWORD, setting) for method, setting in SETTINGS.items()}


class Imported:
    """Each value goes on a line of its own, for the users u1, u2 and so on."""

    def __init__(self, store, values, *words):
        self.users = [f"u{number}" for number in range(1, len(values) + 1)]
        path = store.top.parent / "users"
        path.write_text("".join(f"{user}:{value}\n" for user, value in zip(self.users, values)), encoding="latin-1")
        self.result = store.tool("--import", "--from", path, *words)
        entries = {entry["name"]: entry for entry in store.json("--list")}
        self.states = [("locked" if entries[u]["locked"] else "open") if u in entries else None for u in self.users]
        self.remarks = [" ".join(re.findall(rf"line {user[1:]} \({user}\): (.*)", self.result.err)) for user in self.users]

    def assert_remarks(self, expected):
        for remark, words in zip(self.remarks, expected, strict=True):
            assert words in remark if words else not remark, (words, remark)


def test_every_crypt_scheme_of_dovecot_is_imported(store):
    fields = [
        f"{{SHA512-CRYPT}}{HASH}:5000:5000::/var/mail::",
        f"{{sha512-crypt}}{HASH}",
        f"{{CRYPT}}{HASHES['yescrypt']}",
        f"{{SHA256-CRYPT}}{HASHES['sha256crypt']}",
        f"{{BLF-CRYPT}}{HASHES['bcrypt']}",
        f"{{MD5-CRYPT}}{HASHES['md5crypt']}",
        f"{{MD5}}{HASHES['md5crypt']}",
        f"{{DES-CRYPT}}{HASHES['descrypt']}",
        f"{HASHES['descrypt']}[13]",
        f"{{CRYPT.b64}}{base64.b64encode(HASH.encode()).decode()}",
        f"{{MD5-CRYPT.BASE64}}{base64.b64encode(HASHES['md5crypt'].encode()).decode()}",
        f"{{SHA512-CRYPT.HEX}}{HASH.encode().hex().upper()}",
    ]
    imported = Imported(store, fields)
    assert imported.result.ok().startswith("Imported 12 accounts.\n")
    assert "2 fields taken for DES" in imported.result.err
    assert all(store.verifies(user, PASSWORD) for user in imported.users)


def test_what_is_not_imported_is_named_with_its_cause_and_never_quoted(store):
    causes = {
        "$apr1$hunter2x$0123456789abcdefghijk.": "(Apache's MD5 ($apr1$)); set a new password",
        "{SHA}hunter25Pz8GgiULbPgzG37mj9g=": "({SHA}); set a new password",
        "{ARGON2ID}$argon2id$v=19$m=65536,t=3,p=1$hunter2$" + "A" * 43: "Argon2); set a new password",
        "$argon2i$v=19$m=4096,t=3,p=1$hunter2$" + "A" * 43: "(Argon2); set a new password",
        "{CRYPT}$apr1$hunter2x$0123456789abcdefghijk.": "Apache's MD5",
        "{PBKDF2}$1$hunter2$5000$" + "0" * 40: "{PBKDF2}",
        "{MD5}" + "5f" * 16: "({MD5})",
        "*" + "5F" * 20: "MySQL",
        f"{{BLF-CRYPT}}{HASH}": "does not fit its {BLF-CRYPT}",
        "{hunter2}hunter2": "{SCHEME} is unknown",
        "$hunter2$x$y": "method is unknown",
        HASH[:-1]: "starts like sha512crypt, but is cut short",
        f"{HASH} hunter2": "holds a space",
        f'"{HASH}"': "in quotes",
        "{PLAIN}hunter2": "--batch",
        f"{{PLAIN}}{HASH}": "--batch",
        "{plain}Summer2024abc": "--batch",
        "hunter2": "--batch",
        "Summer2024abd": "--batch",
        "hunter2 and more words": "--batch",
        "hunter2\xe9": "--batch",
        "!hunter2": "skipped: it is locked, and has no hash",
        "*hunter2": "skipped: it is locked, and has no hash",
        "": "skipped: it has no password",
        "x:1000:1000::/home/ann:/bin/sh": "skipped: its hash is in a shadow file",
        "*crooked*" + "0" * 32: "skipped: its password is a crooked record",
    }
    imported = Imported(store, list(causes))
    imported.assert_remarks(causes.values())
    assert imported.result.status == 1
    assert set(imported.states) == {None}
    assert imported.result.out == "Imported 0 accounts; skipped 5 with no usable hash; left 21 alone.\n"
    assert not any(secret in imported.result.err for secret in ("hunter2", "Summer", HASH[-20:-1]))


def test_a_closed_account_arrives_locked(store):
    today = int(time.time()) // 86400
    causes = {
        f"{HASH}:20000:0:99999:7::1:": "expired on 1970-01-02",
        f"{HASH}:20000:0:99999:7::0:": "expired",
        f"{HASH}::::::{today}:": "expired",
        f"{HASH}:20000:0:99999:7:-1: 1": "expired",
        f"{HASH}:{today - 40}:0:30:7:10::": "inactive",
        f"{HASH}:20000:0:99999:7::2020-01-01:": "not all numbers",
        f"{HASH}::::::nologin": "nologin",
        f"{{CRYPT}}{HASH}:5000:5000:Ann:/var/mail:/bin/sh:userdb_mail=maildir:~/Mail nologin=y reason=gone": "nologin",
        f"{HASH}:5000:5000:1234:::fail": "fail",
        f"{HASH}::::::allow_nets=::1,10.0.0.0/8": "allow_nets",
        **{f"{lock}{HASH}": "" for lock in ("!", "!!", "*", "*LK*", "*LOCKED*", "!{CRYPT}", "{CRYPT}!", "*{CRYPT}")},
    }
    imported = Imported(store, list(causes))
    imported.assert_remarks(causes.values())
    assert imported.result.status == 0
    assert set(imported.states) == {"locked"}
    assert not store.works("u1", PASSWORD)
    for user in imported.users:
        store.tool("-u", user).ok()
        assert store.verifies(user, PASSWORD)


def test_an_open_account_stays_open_and_a_rule_that_is_lost_is_named(store):
    today = int(time.time()) // 86400
    remarks = {
        f"{HASH}:{today}:0:99999:7:::": "",
        f"{HASH}:{today}:0:-1:-1:-1:-1:": "",
        f"{HASH}::0:30:7:10::": "",
        f"{HASH}:5000:5000::/var/mail:/usr/sbin/nologin": "",
        f"{HASH}:5000:5000:nologin::nologin:userdb_nologin userdb_quota_rule=*:storage=1G": "",
        f"{HASH}:0:0:::": "",
        f"{HASH}:1000:1000:Jos\xe9:/home/jose:/bin/sh": "",
        f"{HASH}:a comment of Apache's": "",
        f"{HASH}:{today}:0:99999:7::40000:": "expires on 2079-07-08",
        f"{HASH}:0:0:99999:7:::": "due to be changed",
        f"{HASH}:{today - 35}:0:30:7:10::": "due to be changed",
        f"{HASH}::::::proxy host=10.0.0.1": "cannot keep Dovecot's",
    }
    imported = Imported(store, list(remarks))
    imported.assert_remarks(remarks.values())
    assert imported.result.status == 0
    assert set(imported.states) == {"open"}
    assert store.works("u7", PASSWORD)


def test_a_closed_account_that_the_import_cannot_lock_is_named(store):
    store.set("u1", "right horse")
    imported = Imported(store, [f"{HASH}::::::nologin", "{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g=::::::nologin"])
    imported.assert_remarks(["enrolled already and not locked", "a new password would open it"])
    assert imported.states == ["open", None]


def test_a_name_that_is_not_utf8_still_needs_an_encoding(store):
    line = f"jos\xe9:{HASH}\n".encode("latin-1")
    result = store.tool("--import", "--from", "-", stdin=line)
    assert result.status == 1
    assert "line 1: it is not UTF-8" in result.err
    store.tool("--import", "--from", "-", "--encoding", "latin1", stdin=line).ok()
    assert store.verifies("josé", PASSWORD)


@pytest.mark.parametrize(
    "second, advice",
    [(HASH, "delete it once logins work."), (f"{HASH}:5000", "or only its hashes"), ("hunter2", "keep it"), ("x", "keep it")],
)
def test_deleting_the_file_is_advised_only_when_nobody_is_left_behind(store, second, advice):
    result = Imported(store, [HASH, second]).result
    assert advice in result.out
    assert ("delete" in result.out + result.err) == (advice != "keep it")


def test_a_user_who_was_given_a_new_password_is_no_longer_left_behind(store):
    assert Imported(store, [HASH, "{PLAIN}hunter2"]).result.status == 1
    store.set("u2", "new horse")
    assert Imported(store, [HASH, "{PLAIN}hunter2"]).result.ok() == "Imported 0 accounts; 2 already enrolled.\n"


def test_the_examples_in_the_guide_give_its_results(store):
    rows = re.findall(
        r"^\|.*\| (`.*`) \| (Imported|Locked|Skipped|Left alone) \|$", (SOURCE / "docs/migrating.md").read_text(), re.M
    )
    examples = [(example, result) for cell, result in rows for example in re.findall("`(.*?)`", cell)]
    imported = Imported(store, [example.replace("HASH", HASH).replace("…", "abc") for example, _ in examples])
    assert len(rows) >= 12
    for (example, result), state, remark in zip(examples, imported.states, imported.remarks):
        seen = {"open": "Imported", "locked": "Locked", None: "Skipped" if "skipped" in remark else "Left alone"}[state]
        assert seen == result, example


def test_bsds_master_passwd_is_read_with_its_own_dates(store):
    now = int(time.time())
    dates = ["0:0", ":", f"{now - 90000}:0", "-1:0", f"0:{now + 900000}", f"0:{now - 90000}"]
    imported = Imported(store, [f"{HASH}:1001:1001:staff:{pair}:Fay Doe:/home/fay:/bin/sh" for pair in dates])
    assert imported.states == ["open"] * 5 + ["locked"]
    imported.assert_remarks(["", "", "due to be changed", "due to be changed", "expires on", "expired on"])


def test_solaris_accounts_without_a_password_are_skipped(store):
    imported = Imported(store, ["NP:6445::::::", "UP:::::::", "*LK*:::::::", f"*AL*{HASH}:20000::::::"])
    imported.result.ok()
    assert imported.states == [None, None, None, "locked"]


@pytest.mark.parametrize("written", ["$$", "\\$"])
@pytest.mark.parametrize("quote", ["", "'"])
def test_a_batch_refuses_a_hash_as_a_compose_file_or_a_script_writes_it(store, written, quote):
    result = store.tool("--batch", stdin=f"web:{quote}{HASHES['bcrypt'].replace('$', written)}{quote}\n")
    assert result.status == 1
    assert "looks like a hash" in result.err
    assert not store.file("web").exists()
