"""The commands of docs/migrating.md, and those of docs/virtual-users.md that are no server's recipe."""

import re

import pytest
from harness.build import SOURCE
from harness.pam import Pam
from harness.unix import unix_hash

pytestmark = pytest.mark.plain_build

STORE = "/var/lib/mail-users"
USER = "alice@example.org"


def guide(name):
    return re.sub(r"```.*?```", "", (SOURCE / "docs" / name).read_text(), flags=re.S)


def indented(text, start):
    return re.findall(rf"^    ((?:{start}).*)", text, re.M)


def test_the_commands_for_migrating_do_what_the_guide_says(host):
    host.add_user("carol", "old carol")
    host.sh("mkdir -p /etc/dovecot")
    mail_users = host.path("/etc/dovecot/users")
    mail_users.write_text(f"{USER}:{{SHA512-CRYPT}}{unix_hash('old mail')}:5000:5000::/var/mail::\n")
    host.path("/tmp/passwords.txt").write_text("carol:new carol\n")
    host.sh("\n".join(["cd /tmp", *indented(guide("migrating.md"), "crooked-passwd")]))
    assert host.field("bob").startswith("*crooked*")
    assert host.works("bob", "old bob")
    assert host.works("carol", "new carol")
    lines = host.sh("grep -h -e ^bob: -e ^carol: /etc/shadow /etc/shadow-").splitlines()
    assert all(line.split(":")[1].startswith("*crooked*") for line in lines)
    host.run("crooked-passwd", "--store", STORE, "--verify", "--stdin", USER, stdin="old mail").ok()

    # The mail user bob has the name of a system account, whose password must not change.
    mail_users.write_text(
        "bob:{PLAIN}plain horse:5000:5000::/var/mail::\n#off:{PLAIN}x\ndan:{PLAIN}{a} $6$b\n" + mail_users.read_text()
    )
    (plain_passwords,) = indented(guide("migrating.md"), "sed")
    host.sh(plain_passwords)
    for user, password in (("bob", "plain horse"), ("dan", "{a} $6$b"), (USER, "old mail")):
        host.run("crooked-passwd", "--store", STORE, "--verify", "--stdin", user, stdin=password).ok()
    assert host.works("bob", "old bob")
    assert len(list(host.path(f"{STORE}/users").iterdir())) == 3


def test_a_store_that_is_opened_to_a_group_logs_in_and_changes_nothing(host, terminal):
    text = guide("virtual-users.md")
    enrol, *upkeep = indented(text, "crooked-passwd")
    assert terminal(host, enrol, ("New password: ", "mail horse"), ("Retype new password: ", "mail horse"))[0] == 0
    host.service("mail", *indented(text, "auth|account|password"))
    as_bob = {"service": "mail", "uid": host.uid("bob")}
    assert host.pam(USER, "auth", ["mail horse"], **as_bob).result == Pam.AUTHINFO_UNAVAIL

    (opening,) = re.findall("`(chgrp .*?)`", text)
    host.sh("\n".join([opening.replace("GROUP", "bob").replace("DIR", STORE), *upkeep]))
    host.enroll("later", "later horse", "--store", STORE)
    record = host.path(f"{STORE}/users/{USER}")
    before = record.read_text()
    assert host.pam(USER, "auth", ["mail horse"], **as_bob).result == 0
    assert record.read_text() == before
    assert host.pam("later", "auth", ["later horse"], **as_bob).result == 0
    assert host.pam(USER, "auth", ["mail horse"], service="mail").result == 0
    assert record.read_text() != before
