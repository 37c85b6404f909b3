"""A clean check means that logins work.

Each seed damages a protected host in a few ways at once. If a login or a password change then fails, the check must fail
too, and its remedies must mend the host. A dry run must end as its real run does.
"""

import json
import random

import pytest
from harness.findings import serious_findings
from harness.host import product_deb
from harness.logins import su
from harness.remedies import paste
from harness.unix import unix_hash
from harness.ways import log_in

pytestmark = pytest.mark.plain_build

STORE, R = "/etc/crooked", "/etc/crooked/randomness/$(cat /tmp/id)"
PROGRAMS = "/usr/libexec/crooked"
REINSTALL = "dpkg -i /opt/test/crooked_*.deb"
RESTORE_PAM = "cp -a /tmp/pam.d /etc"


def mounted(path, options="rw"):
    return f"mount --bind {path} {path}; mount -o remount,bind,{options} {path}"


def with_option(group, words):
    return f"sed -i 's|pam_crooked.so|& {words}|' /etc/pam.d/common-{group}"


# Each damage maps to what its finding advises, if only a person can decide and so there is no remedy to paste.
DAMAGES = {
    "modes": {
        "chmod 775 /etc": "",
        "chmod 700 /etc": "",
        "chmod 600 /etc/passwd": "",
        "chmod 600 /etc/shadow": "",
        "chmod 600 /etc/pam.d/common-auth": "",
        f"chmod g+w {STORE}": "",
        f"chmod 700 {STORE}/randomness": "",
        f"chmod 666 {R}": "",
        f"chmod g-w {STORE}/alarms": "",
        "chmod g-s /usr/sbin/crooked-chkpwd": "",
        f"chmod 700 {PROGRAMS}/crooked-cell": "",
        f"chmod 644 {PROGRAMS}/crookedd": "",
        "chmod -R g+w /srv/mail": "",
        "chmod 0 /srv/mail/users": "",
    },
    "owners": {
        "chown bob /etc": "",
        f"chown bob {STORE}": "",
        f"chgrp -R root {STORE}": "",
        "chgrp root /etc/shadow": "",
        "chown alice /srv/mail/current": "chown bob /srv/mail/current",
    },
    "missing files": {
        f"rm -r {STORE}": "",
        f"rm {STORE}/current": "",
        f"rm {R}": "",
        f"truncate -s 100 {R}": "",
        f"rmdir {STORE}/users": "",
        "rm -r /var/lib/crooked": "",
        "cp -a /etc/shadow /tmp/shadow; rm /etc/shadow": "cp -a /tmp/shadow /etc",
        f"rm {PROGRAMS}/crooked-cell": REINSTALL,
        f"rm {PROGRAMS}/crookedd": REINSTALL,
        "rm /lib/*/security/pam_crooked.so": REINSTALL,
    },
    "options": {
        with_option("auth", "store = /srv/mail"): RESTORE_PAM,
        with_option("auth", "store=srv/mail"): RESTORE_PAM,
        with_option("password", "store"): RESTORE_PAM,
        with_option("auth", "use_first_pass"): "",
        with_option("password", "method=md5 isolation = off"): RESTORE_PAM,
        "sed -i 's|store=|store = |' /etc/pam.d/mail": RESTORE_PAM,
        "sed -i /pam_crooked/s/success=2/success=1/ /etc/pam.d/common-auth": "",
    },
    "locks": {
        ": >/etc/shadow.lock": "",
        "printf 1 >/etc/shadow.lock; touch -d '-70 seconds' /etc/shadow.lock": "rm /etc/shadow.lock",
        "mkdir /etc/shadow.lock": "rmdir /etc/shadow.lock",
        "mkdir /etc/shadow+": "rmdir /etc/shadow+",
        "chattr +i /etc/.pwd.lock": "",
        "chattr +i /etc/shadow": "",
        "chattr +i /etc/shadow-": "",
        f"chattr +i {STORE}": "",
    },
    "mounts": {
        mounted("/etc/shadow"): "",
        mounted("/etc/shadow-"): "",
        mounted("/etc", "ro"): "",
        mounted(STORE, "ro"): "",
        mounted("/usr/sbin", "nosuid"): "",
    },
}
ADVICE = {damage: advice for group in DAMAGES.values() for damage, advice in group.items()}


@pytest.fixture
def host(cheap_host):
    """The host is protected, and bob runs a mail server in whose store alice has her first password."""
    host = cheap_host
    host.copy_to_named_store("alice")
    host.service("mail", "auth required pam_crooked.so nodelay store=/srv/mail")
    host.copy_in(product_deb())
    host.sh("chown -R bob: /srv/mail; crooked-passwd --protect; cp -a /etc/pam.d /tmp; cp /etc/crooked/current /tmp/id")
    host.password, host.uids = "right horse", (host.uid("alice"), host.uid("bob"))
    return host


def all_works(host, patience=120):
    """Tries su, a screen locker, the mail server and a password change, which may take `patience` seconds."""
    logins = [
        su(host, "alice", host.password),
        log_in(host, "alice", host.password, service="shared", uid=host.uids[0]).results == [0],
        log_in(host, "alice", "right horse", service="mail", uid=host.uids[1]).results == [0],
    ]
    new = f"horse {random.random()}"
    if host.run("timeout", str(patience), "chpasswd", stdin=f"alice:{new}\n").status != 0:
        return False
    host.password = new
    return all(logins)


def assert_dry_run_foretells(host, *words, stdin=""):
    dry, real = (host.run("crooked-passwd", "--json", *words, *flag, stdin=stdin) for flag in (["--dry-run"], []))
    assert dry.status == real.status, (dry, real)
    assert json.loads(dry.out).get("changed") == json.loads(real.out).get("changed"), (dry, real)


def damage_and_mend(host, damages, number):
    assert serious_findings(host) == []
    host.add_user(f"new{number}", "new horse")  # so that --protect has something to write
    for damage in damages:
        host.run("sh", "-c", damage)  # an earlier damage may forestall this one
    works, findings = all_works(host, patience=5), serious_findings(host)  # that spares the wait for a lock
    assert works or findings, damages
    assert_dry_run_foretells(host, "--protect")
    assert_dry_run_foretells(host, "--import", "--from", "-", stdin=f"bob:{unix_hash(str(number))}")

    # One fault can hide another, or keep its remedy from running.
    for _ in range(len(damages) + 2):
        if not findings:
            break
        for remedy in dict.fromkeys(finding["remedy"] for finding in findings if finding["kind"] != "damaged-record"):
            host.run("sh", "-c", remedy)
        if not all(finding["remedy"] for finding in findings):
            host.run("sh", "-c", "; ".join(filter(None, map(ADVICE.get, damages))))
        findings = serious_findings(host)
    assert findings == [], damages
    assert all_works(host), damages


@pytest.mark.parametrize("group", DAMAGES)
def test_each_damage_that_stops_a_login_or_a_change_is_found_and_mended(host, group):
    for number, damage in enumerate(DAMAGES[group]):
        damage_and_mend(host, [damage], number)


@pytest.mark.parametrize("seed", [1, 2, 3, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 24))])
def test_so_are_several_at_once(host, seed):
    chance = random.Random(seed)
    for number in range(2):
        damage_and_mend(host, [chance.choice(list(DAMAGES[group])) for group in chance.sample(list(DAMAGES), 3)], number)


def test_the_remedy_for_an_etc_that_its_group_can_write_mends_it(host):
    host.sh("chmod 775 /etc")
    assert not all_works(host)
    (finding,) = serious_findings(host)
    assert (finding["kind"], finding["subject"]) == ("shadow-fixed", "/etc")
    paste(finding["remedy"], "", host.enter)
    assert all_works(host)


@pytest.mark.parametrize("options", ["bind,ro", "ro"], ids=["bind mount", "file system"])
def test_the_remedy_for_a_read_only_store_mends_it(host, options):
    if options == "ro":
        host.sh(f"cp -a {STORE} /tmp/copy; mount -t tmpfs none {STORE}; cp -aT /tmp/copy {STORE}")
    else:
        host.sh(f"mount --bind {STORE} {STORE}")
    host.sh(f"mount -o remount,{options} {STORE}")
    (finding,) = serious_findings(host)
    assert (finding["kind"], finding["subject"]) == ("shadow-fixed", STORE)
    paste(finding["remedy"], "", host.enter)
    assert serious_findings(host) == []


def test_an_empty_lock_file_that_a_power_cut_has_left_stops_no_change(host):
    host.sh(": >/etc/shadow.lock")
    assert host.run("usermod", "-c", "Alice", "-f", "9", "alice").status != 0
    assert all_works(host)
    host.sh("usermod -c Alice -f 9 alice")


@pytest.mark.parametrize("words", ["isolation = required", "stroe=/srv/mail", "method=md5", "cost=99"])
def test_an_option_that_the_module_skips_is_a_warning(host, words):
    host.sh(with_option("password", words))
    (finding,) = serious_findings(host)
    assert (finding["kind"], finding["severity"], finding["remedy"]) == ("service-option-unknown", "warning", "")
