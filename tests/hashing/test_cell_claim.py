"""The claim of docs/security.md, row by row, with the host's libraries replaced."""

import re

import pytest
from harness import subverted
from harness.pam import Pam
from harness.ways import Service, ways_in

pytestmark = pytest.mark.plain_build
HOSTILE = "stateful constructor=file-and-socket loot=/tmp"


def by_su(host, password):
    su = "setpriv --reuid nobody --regid nogroup --clear-groups su alice -c 'id -un'"
    return host.run("sh", "-c", su, stdin=password + b"\n").out == "alice\n"


def by_client(host, password, service, **caller):
    login = host.pam("alice", "auth", [password], service, rhost="192.0.2.7", **caller)
    host.logged += login.of("log")
    return login.result == Pam.SUCCESS


def by_locker(host, password):
    return by_client(host, password, "ours", uid=host.uid("alice"))


def by_named_store(host, password):
    return by_client(host, password, "mail")


@pytest.fixture
def target(cheap_host):
    """A named store has an alice too."""
    host = cheap_host
    host.copy_to_named_store("alice")
    host.service("mail", "auth required pam_crooked.so debug store=/srv/mail")
    host.logged = []
    return host


def alarms(host):
    """Lines at LOG_ALERT, from syslog and from pam_client."""
    return re.findall(r"^<(?:81|1)>.*", "\n".join([host.syslog(), *host.logged]), re.M)


@pytest.mark.parametrize(
    ("way", "server"),
    [(by_su, "service"), (by_su, "worker"), (by_locker, "service"), (by_locker, "helper"), (by_named_store, "worker")],
)
def test_one_library_within_the_model_is_enough(target, way, server):
    if server == "service":
        Service(target)
    attack = subverted.aimed_password(target.path("/etc/crooked"), "alice")
    # The attack works when no witness is sound, which is the limit that the docs state.
    subverted.replace(target, libcrypto="stateful", libnettle="stateful", libcrypt="backdoor")
    assert way(target, attack)
    assert alarms(target) == []

    for openssl, nettle in [
        (HOSTILE, ""),
        (HOSTILE, "backdoor"),
        ("", HOSTILE),
        ("backdoor", HOSTILE),
        ("backdoor", ""),
        ("backdoor", "backdoor"),
    ]:
        subverted.replace(target, libcrypto=openssl, libnettle=nettle)
        before = len(alarms(target))
        assert way(target, b"right horse")
        assert not way(target, b"echo-sesame")
        assert len(alarms(target)) == before
        assert not way(target, attack)
        assert len(alarms(target)) - before == (0 if openssl == nettle else 1), (openssl, nettle)
    assert not target.path("/tmp/file").exists()
    assert not target.path("/tmp/socket").exists()

    # The same words each time, so nothing in them comes from the password.
    (alarm,) = {line.partition("the SHA-512 of")[2] for line in alarms(target)}
    service = {by_su: "su rhost=", by_locker: "ours rhost=192.0.2.7", by_named_store: "mail rhost=192.0.2.7"}[way]
    assert "libcrypto" in alarm
    assert "libnettle" in alarm
    assert f"service={service}" in alarm
    # The module asks the service first, and has asked nobody else but the server that this test is about.
    assert set(ways_in("\n".join([target.syslog(), *target.logged]))) - {"service"} == {server} - {"service"}


@pytest.mark.parametrize("isolation", ["required", "off"])
def test_a_disagreement_is_no_verdict_and_nothing_is_stored(target, isolation):
    stored = "cat /etc/shadow; find /etc/crooked /srv/mail -type f ! -path '*/alarms/*' | sort | xargs cksum"
    before = target.sh(stored)
    subverted.replace(target, libnettle="slice=0 one-in=1")
    target.service("ours", *(f"{group} required pam_crooked.so isolation={isolation}" for group in ("auth", "password")))
    for step in ("auth", "change"):
        assert target.pam("alice", step, ["right horse"] * 2, "ours").result == Pam.AUTHINFO_UNAVAIL
    for words in ("--verify --stdin alice", "--stdin alice", "--import bob", "--rotate", "--store /srv/new --init"):
        result = target.run("crooked-passwd", "--isolation", isolation, *words.split(), stdin="right horse")
        assert result.status == 3, words
        assert "disagree" in result.err, words
    assert target.sh(stored) == before
    assert len(alarms(target)) == 5
    report = target.run("crooked-passwd", "--watchdog", "--samples", "2")
    assert report.status == 1
    assert "slice i=0 j=0" in report.out


def test_su_loads_no_hash_library_of_ours_as_root(target):
    # It does load libcrypt, for pam_unix.
    subverted.replace(target, libcrypto=HOSTILE, libnettle=HOSTILE)
    assert by_su(target, b"right horse")
    assert target.works("bob", "old bob")
    assert not target.path("/tmp/file").exists()
    target.sh("sed -i 's/pam_crooked.so/& isolation=off/' /etc/pam.d/common-auth")
    assert target.works("bob", "old bob")
    assert not target.path("/tmp/file").exists()
    assert by_su(target, b"right horse")
    assert target.path("/tmp/file").stat().st_uid == 0
