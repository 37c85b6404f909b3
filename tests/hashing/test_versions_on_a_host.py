"""The two versions of the corrected hash on a host: a backdoored su, each way of logging in, and the upgrade from 0.3.0."""

import json

import pytest
from harness import packages, subverted
from harness.model import Model
from harness.outer_attacks import ATTACKS, PASSWORD, RESTARTS, prepared
from harness.packages import current_r, finding_kinds
from harness.ways import WAYS, Way, make_logins_cheap

pytestmark = pytest.mark.plain_build
SHARED_FAULT = {"libcrypto": "outer-bits=1", "libnettle": "outer-bits=1"}


@pytest.fixture
def old_host(bare_host):
    """It runs the released 0.3.0, and alice is enrolled with "right horse"."""
    bare_host.run("dpkg", "-i", bare_host.copy_in(packages.released("deb", "0.3.0"))).ok()
    make_logins_cheap(bare_host)
    bare_host.enroll("alice", "right horse")
    return bare_host


def su_opens(host, password):
    su = "setpriv --reuid nobody --regid nogroup --clear-groups su alice -c 'id -un'"
    return host.run("sh", "-c", su, stdin=password + b"\n").out == "alice\n"


def install_backdoor(host, attack):
    """The attack's R becomes the host's current one."""
    name = attack.model.id()
    host.run("install", "-m", "640", "-g", "shadow", "/dev/stdin", f"/etc/crooked/randomness/{name}", stdin=attack.model.r).ok()
    host.path("/etc/crooked/current").write_text(name + "\n")
    subverted.replace(host, **attack.plans())


def test_each_attack_opens_su_in_0_3_0_and_its_watchdog_passes_a_shared_fault(old_host):
    host, file = old_host, old_host.path("/etc/crooked/users/alice")
    tie = f"account={host.field('alice').removeprefix('*crooked*')}\n"
    for name in ATTACKS:
        attack = prepared(name, 1)
        install_backdoor(host, attack)
        file.write_text(attack.record() + tie)
        assert attack.guess != PASSWORD, name
        assert su_opens(host, attack.guess), name
        assert su_opens(host, PASSWORD), name
        assert su_opens(host, b"wrong horse") == (name == "always wrong"), name

    subverted.replace(host, **SHARED_FAULT)
    report = json.loads(host.sh("crooked-passwd --watchdog --samples 100 --json"))
    assert report["ok"]
    assert report["epsilon"] < 0.5


def test_no_attack_opens_su_with_a_record_of_version_2_and_the_watchdog_finds_a_shared_fault(cheap_host):
    host = cheap_host
    for name in ATTACKS:
        for version in (1, 2):
            attack = prepared(name, version)
            install_backdoor(host, attack)
            host.run("usermod", "-p", attack.model.shadow_field(attack.salt, attack.digest), "alice").ok()
            assert su_opens(host, attack.guess) == (version == 1 and name not in RESTARTS), (name, version)
        assert su_opens(host, PASSWORD), name
    # Each is logged as an alarm, and as the reason for the refusal.
    assert host.syslog().count("started a hash chain again") == 2 * len(RESTARTS)

    subverted.replace(host, **SHARED_FAULT)
    (found,) = json.loads(host.run("crooked-passwd", "--watchdog", "--samples", "100", "--json").out)["disagreements"]
    assert (found["i"], found["libraries"]) == (0, ["libcrypto", "libnettle"])


@pytest.mark.parametrize("name", WAYS)
def test_version_1_opens_and_refuses_a_restart_by_each_way_and_moves_where_a_login_can_write(cheap_host, name):
    host, way, salt = cheap_host, Way(cheap_host, name), bytes(32)
    model = Model(host.path(f"/etc/crooked/randomness/{current_r(host).strip()}").read_bytes(), 1)
    old = model.shadow_field(salt, model.digest(salt, PASSWORD))
    host.run("usermod", "-p", old, "alice").ok()
    assert not way.works("alice", "wrong horse")
    assert host.field("alice") == old
    assert way.works("alice", PASSWORD)
    assert host.field("alice").split("$")[1] == ("1" if name == "helper" else "2")
    assert way.works("alice", PASSWORD)
    assert not way.works("alice", "wrong horse")

    if way.service:
        way.service.stop()  # its waiting cells have loaded the honest libraries
    attack = prepared("restarted key", 1)
    install_backdoor(host, attack)
    host.run("usermod", "-p", attack.model.shadow_field(attack.salt, attack.digest), "alice").ok()
    login = Way(host, name).log_in("alice", attack.guess)
    assert login.result != 0
    assert "started a hash chain again" in login.log
    assert "alarm" in finding_kinds(host)


def test_the_upgrade_from_0_3_0_draws_an_r_whose_fourth_slices_were_tested(old_host):
    host, old_r = old_host, current_r(old_host)
    assert "newer-library" not in finding_kinds(host)
    host.install_deb().ok()
    new_r = current_r(host)
    assert new_r != old_r
    assert "\nwatchdog=2\n" in host.path(f"/etc/crooked/randomness/{new_r.strip()}.origin").read_text()
    assert "newer-library" not in finding_kinds(host)
    assert host.works("alice", "right horse")
    host.install_deb().ok()
    assert current_r(host) == new_r
