"""An alarm reaches --check by every way that a login takes, and stays there until its remedy is run."""

import pytest
from harness import subverted
from harness.findings import findings_of
from harness.pam import Pam
from harness.ways import WAYS, Way, log_in

pytestmark = pytest.mark.plain_build
ALARMS = "/etc/crooked/alarms"


@pytest.fixture
def host(cheap_host):
    """OpenSSL has a backdoor that keeps state. It is honest until its trigger is typed."""
    subverted.replace(cheap_host, libcrypto="stateful")
    return cheap_host


def trigger(host):
    return subverted.aimed_password(host.path("/etc/crooked"), "alice")


@pytest.mark.parametrize("name", WAYS)
def test_a_typed_trigger_is_an_error_that_names_its_origin_until_the_remedy_clears_it(host, name):
    way = Way(host, name)
    assert way.works("alice", "right horse")
    assert not way.works("alice", "wrong horse")
    assert findings_of(host, "alarm") == []

    assert way.log_in("alice", trigger(host), rhost="2001:db8::7").result == Pam.AUTHINFO_UNAVAIL
    assert way.works("alice", "right horse")
    host.sh("echo 'alarm alice' >/etc/crooked.ignore")
    (finding,) = findings_of(host, "alarm")
    assert (finding["subject"], finding["severity"]) == ("alice", "error")
    assert finding["problem"].endswith("service=ours rhost=2001:db8::7")
    host.sh(finding["remedy"])
    assert findings_of(host, "alarm") == []
    way.log_in("alice", trigger(host))
    assert len(findings_of(host, "alarm")) == 1


def test_the_alarm_of_a_servers_own_store_reaches_the_hosts_check(host):
    host.copy_to_named_store("alice")
    host.sh("chown -R bob: /srv/mail")
    host.service("mail", "auth required pam_crooked.so nodelay store=/srv/mail")
    assert log_in(host, "alice", trigger(host), service="mail", uid=host.uid("bob")).result == Pam.AUTHINFO_UNAVAIL
    (finding,) = findings_of(host, "alarm")
    assert "service=mail" in finding["problem"]
    assert "/srv/mail" in finding["problem"]
    host.sh(finding["remedy"])
    assert findings_of(host, "alarm") == []


def test_a_trigger_that_a_script_gives_to_the_tool_is_recorded(host):
    words = ("crooked-passwd", "--verify", "--stdin", "--encoding", "bytes", "alice")
    assert host.run(*words, stdin=trigger(host)).status == 3
    assert [finding["subject"] for finding in findings_of(host, "alarm")] == ["alice"]


def test_the_check_warns_while_the_helper_could_not_record_an_alarm(host):
    host.sh(f"rmdir {ALARMS}")
    (finding,) = findings_of(host, "unsafe-mode")
    host.sh(finding["remedy"])
    Way(host, "helper").log_in("alice", trigger(host))
    assert [len(findings_of(host, kind)) for kind in ("unsafe-mode", "alarm")] == [0, 1]


@pytest.mark.parametrize("name", ["worker", "helper"])
def test_a_limit_on_the_size_of_files_does_not_suppress_an_alarm(host, name):
    Way(host, name).log_in("alice", trigger(host), under=["prlimit", "--fsize=0"])
    assert len(findings_of(host, "alarm")) == 1


def test_the_helper_still_records_an_alarm_after_the_remedy_for_the_stores_modes(host):
    host.sh("chmod -R g+w /etc/crooked")
    host.sh(findings_of(host, "damaged-store")[0]["remedy"])
    Way(host, "helper").log_in("alice", trigger(host))
    assert len(findings_of(host, "alarm")) == 1


def test_no_number_of_alarms_fills_the_disk_and_their_text_stays_text(host):
    password = trigger(host)
    hostile = "/../../x\n\x1b[2J " + "y" * 300
    for rhost in (hostile, hostile, *range(34)):
        log_in(host, "alice", password, rhost=rhost)
    files = list(host.path(ALARMS).iterdir())
    assert len(files) == 32
    assert sum(file.stat().st_size for file in files) == 0
    assert len([finding for finding in findings_of(host, "alarm") if "\\x0a\\x1b[2J\\x20y" in finding["problem"]]) == 1
