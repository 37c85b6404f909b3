"""What --check says about the worker and the service, and that no hash is retired while the worker is broken."""

import json
import signal

import pytest
from harness.remedies import paste
from harness.ways import CROOKEDD, Service

pytestmark = pytest.mark.plain_build

HELPER = "/usr/sbin/crooked-chkpwd"
LIBRARY = "$(realpath /usr/lib/*/libcrooked.so.1)"


def check(host):
    return json.loads(host.run("crooked-passwd", "--check", "--json").out)


def findings(host, *kinds):
    return [finding for finding in check(host)["findings"] if finding["kind"] in kinds]


def unlocks(host):
    return host.pam("alice", "auth", ["right horse"], uid=host.uid("alice")).result == 0


def test_check_says_whether_the_service_answers_and_needs_only_one_of_service_and_helper(host):
    kinds = ("helper-broken", "crookedd-silent", "worker-broken")
    assert check(host)["crookedd"] == {"answers": False, "reason": "it is not running"}
    assert findings(host, *kinds) == []

    service = Service(host)
    host.sh(f"chmod g-s {HELPER}")
    assert check(host)["crookedd"] == {"answers": True, "reason": None}
    assert findings(host, *kinds) == []
    assert unlocks(host)
    host.sh(f"chmod o-x {HELPER}")
    assert [finding["severity"] for finding in findings(host, *kinds)] == ["warning"]

    host.sh(f"chmod o+x {HELPER}")
    service.signal(signal.SIGKILL)  # this leaves the socket's file behind
    service.wait()
    assert not check(host)["crookedd"]["answers"]
    assert not unlocks(host)
    assert [(finding["kind"], finding["severity"]) for finding in findings(host, *kinds)] == [("helper-broken", "error")]


def test_a_service_that_cannot_start_cells_is_a_warning_and_does_not_excuse_the_helper(host):
    without_cells = 'mount --bind /dev/null /usr/libexec/crooked/crooked-cell; exec "$0"'
    Service(host, under=["unshare", "--mount", "--propagation", "unchanged", "sh", "-c", without_cells])
    host.sh(f"chmod g-s {HELPER}")
    assert not unlocks(host)
    severities = {finding["kind"]: finding["severity"] for finding in check(host)["findings"]}
    assert severities.items() >= {"crookedd-silent": "warning", "helper-broken": "error"}.items()


def test_no_hash_is_retired_while_the_worker_is_broken(host):
    damage = {
        f"rm {CROOKEDD}": "is missing",
        f"truncate -s 5000 {CROOKEDD}": "is not a whole program",
        f"cp /bin/true {CROOKEDD}": "starts, but gives no answer",
        f"chmod 700 {CROOKEDD}": "not every user may use",
    }
    host.sh(f"cp -a {CROOKEDD} /root/crookedd")
    for number, (command, cause) in enumerate(damage.items()):
        user = f"user{number}"
        host.add_user(user, "an old password")
        host.sh(command)
        (finding,) = findings(host, "worker-broken")
        assert cause in finding["problem"]
        assert (finding["subject"], finding["severity"]) == (CROOKEDD, "error")
        refusal = host.run("crooked-passwd", "--protect")
        assert refusal.status == 1
        assert "worker-broken" in refusal.err
        assert host.run("crooked-passwd", "--import", "--retire-unix", user).status == 1
        assert cause in host.enroll(user, "a new horse").err
        assert host.field(user).startswith("$")
        host.sh(f"rm -f {CROOKEDD}; cp -a /root/crookedd {CROOKEDD}")
    assert findings(host, "worker-broken") == []


def test_a_library_that_only_root_may_read_is_an_error_and_its_remedy_mends_it(host):
    host.sh(f"chmod 600 {LIBRARY}")
    assert not unlocks(host)
    (finding,) = findings(host, "worker-broken")
    paste(finding["remedy"], "", host.enter)
    assert unlocks(host)
    assert findings(host, "worker-broken") == []


def test_a_login_through_a_running_service_keeps_the_hash_once_the_worker_is_gone(host):
    host.sh("crooked-passwd --protect")
    host.add_user("carol", "old carol")
    Service(host)
    host.sh(f"mv {CROOKEDD} /root/crookedd")
    assert host.works("carol", "old carol")
    assert host.field("carol").startswith("$")
    assert f"{CROOKEDD} is missing" in host.syslog()
    host.sh(f"mv /root/crookedd {CROOKEDD}")
    assert host.works("carol", "old carol")
    assert host.field("carol").startswith("*crooked*")


def test_a_socket_that_systemd_has_given_up_is_a_finding_and_one_that_is_turned_off_is_not(host):
    """boot/test_service.py asks the real systemd."""
    host.sh("mkdir -p /run/systemd/system /run/crooked; rm -f /usr/bin/systemctl")
    for state, status, count in (("inactive", 1, 0), ("failed", 0, 1)):
        host.path("/usr/bin/systemctl").write_text(
            f'#!/bin/sh\n[ "$*" = "is-failed crooked.socket" ] || exit 1\necho {state}; exit {status}\n'
        )
        host.path("/usr/bin/systemctl").chmod(0o755)
        assert len(findings(host, "crookedd-silent")) == count
