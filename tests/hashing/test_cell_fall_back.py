"""When a cell cannot be had. OpenSSL's constructor leaves a file if it ever runs outside one."""

import json
import re

import pytest
from harness import subverted
from harness.build import BUILD
from harness.pam import Pam, Transcript

pytestmark = pytest.mark.plain_build
CELL = "/usr/libexec/crooked/crooked-cell"
AS_NOBODY = ["setpriv", "--reuid", "nobody", "--regid", "nogroup", "--clear-groups"]


@pytest.fixture
def watched(host):
    host.enroll("alice", "right horse", "--cost", "1")
    host.sh(
        "sed -i '/^ENCRYPT_METHOD/d' /etc/login.defs; sed -i 's/pam_\\(crooked\\|unix\\).so/& nodelay/' /etc/pam.d/common-auth"
    )
    for isolation in ("auto", "required"):
        host.service(isolation, f"auth required pam_crooked.so isolation={isolation}")
    host.copy_in(BUILD / "tests/filtered")
    subverted.replace(host, libcrypto="constructor=file-and-socket loot=/tmp")
    return host


def ran_in_process(host):
    found = host.path("/tmp/file").exists()
    host.path("/tmp/file").unlink(missing_ok=True)
    return found


def login(host, first, service, password="right horse"):
    return Transcript(host.run(*first, "/opt/test/pam_client", service, "alice", "auth", stdin=password + "\n"))


def su(host, first, password):
    return host.run(*first, "su", "alice", "-c", "true", stdin=password + "\n").status == 0


def cell_findings(host, first):
    report = json.loads(host.run(*first, "crooked-passwd", "--check", "--json").out)
    return [finding for finding in report["findings"] if "cell" in finding["kind"]]


POLICIES = {
    "a chroot without the cell": (f"rm {CELL}", []),
    "no right to run it": (f"chmod 0 {CELL}", []),
    "no right to change user, and no Landlock": (
        "true",
        ["setpriv", "--bounding-set", "-setuid", "/opt/test/filtered", "deny", "landlock"],
    ),
    "a filter that kills the keeper": ("true", ["/opt/test/filtered", "kill", "getppid"]),
    "a filter that kills for setresuid": ("true", ["/opt/test/filtered", "kill", "setresuid"]),
    "a filter that denies setsid": ("true", ["/opt/test/filtered", "deny", "setsid"]),
    "a filter that denies socketpair": ("true", ["/opt/test/filtered", "deny", "socketpair"]),
}


@pytest.mark.parametrize("policy", POLICIES)
def test_when_policy_forbids_cells_auto_says_so_and_hashes_in_the_process_unless_it_is_set_id(watched, policy):
    change, first = POLICIES[policy]
    watched.sh(change)
    refused = login(watched, first, "required")
    assert refused.result == Pam.AUTHINFO_UNAVAIL
    assert re.search("cannot start crooked-cell|crookedd: (a system-call filter|Operation not permitted)", refused.log)
    set_id = watched.run(*first, "/opt/test/pam_client", "rgid=100", "auto", "alice", "auth", stdin="right horse\n")
    assert Transcript(set_id).result == Pam.AUTHINFO_UNAVAIL
    if not first:
        assert not su(watched, AS_NOBODY, "right horse")
    verify = ["--verify", "--stdin", "alice"]
    assert watched.run(*first, "crooked-passwd", "--isolation=required", *verify, stdin="right horse").status == 3
    assert not ran_in_process(watched)

    fallen = login(watched, first, "auto")
    assert fallen.result == Pam.SUCCESS
    assert fallen.log.count("without isolation") == 1
    assert ran_in_process(watched)
    assert login(watched, first, "auto", "wrong").result == Pam.AUTH_ERR
    assert "without isolation" in watched.run(*first, "crooked-passwd", *verify, stdin="right horse").err
    assert [finding["kind"] for finding in cell_findings(watched, first)] == ["cells-unavailable"]


@pytest.mark.parametrize("action", ["kill", "deny"])
def test_a_filter_that_forbids_only_landlock_leaves_the_rest_of_the_lock(watched, action):
    first = ["/opt/test/filtered", action, "landlock"]
    assert login(watched, first, "required").result == Pam.SUCCESS
    assert su(watched, first + AS_NOBODY, "right horse")
    lock = json.loads(watched.run(*first, "crooked-passwd", "--check", "--json").out)["cells"]
    assert lock == {"start": True, "seccomp": True, "landlock": False, "user": "_crooked"}
    assert not ran_in_process(watched)


def test_a_root_that_may_not_change_user_and_a_loader_that_warns_still_have_cells(watched):
    watched.path("/etc/ld.so.preload").write_text("/gone.so\n")
    assert login(watched, [], "required").result == Pam.SUCCESS
    assert su(watched, AS_NOBODY, "right horse")
    has_landlock = json.loads(watched.run("crooked-passwd", "--check", "--json").out)["cells"]["landlock"]
    assert (login(watched, ["setpriv", "--bounding-set", "-setuid,-setgid"], "required").result == Pam.SUCCESS) == has_landlock
    assert not ran_in_process(watched)


def test_a_service_user_has_cells_under_a_filter_of_privileged_calls(watched):
    watched.copy_to_named_store("alice")
    watched.sh("chown -R nobody /srv/mail")
    watched.service("mail", "auth required pam_crooked.so store=/srv/mail isolation=required")
    filters = ["/opt/test/filtered", "kill", "capset", "/opt/test/filtered", "kill", "setresuid"]
    assert login(watched, [*AS_NOBODY, "--no-new-privs", *filters], "mail").result == Pam.SUCCESS


def test_check_has_remedies_for_a_cell_that_cannot_run_and_for_its_missing_user(watched):
    assert cell_findings(watched, []) == []
    for damage, kind in ((f"chmod 700 {CELL}", "cells-unavailable"), ("userdel _crooked", "cell-user-missing")):
        watched.sh(damage)
        (finding,) = cell_findings(watched, [])
        watched.sh(finding["remedy"])
        assert finding["kind"] == kind
        assert cell_findings(watched, []) == []


LIMITS = {
    "as": [kib * 1024 for kib in (*range(2000, 16_000, 500), 32_000, 400_000)],
    "data": [kib * 1024 for kib in (*range(100, 3000, 150), 64_000)],
    "stack": [kib * 1024 for kib in (*range(16, 200, 12), 8192)],
    "nofile": range(3, 24),
    "nproc": range(0, 10),
}


@pytest.mark.parametrize("resource", LIMITS)
def test_su_under_any_limit_never_hashes_in_the_process_and_never_takes_a_wrong_password(watched, resource):
    opened = []
    for limit in LIMITS[resource]:
        # A uid that no other test counts processes for.
        first = [
            "setpriv",
            "--reuid",
            "bob" if resource != "nproc" else "61234",
            "--regid",
            "nogroup",
            "--clear-groups",
            "prlimit",
            f"--{resource}={limit}",
        ]
        if resource == "nproc" and not opened:
            watched.sh("useradd -u 61234 counted")
        assert not su(watched, first, "wrong"), limit
        opened.append(su(watched, first, "right horse"))
        assert not ran_in_process(watched), limit
    assert opened[-1]
    assert "without isolation" not in watched.syslog()
    assert not opened[0] or resource == "nproc"  # su has the capability that lifts that limit


@pytest.mark.parametrize("resource", ["as", "nofile", "nproc"])
def test_a_lack_of_resources_is_no_reason_to_fall_back_in_a_plain_process_either(watched, resource):
    watched.copy_to_named_store("alice")
    watched.sh("chown -R 61235 /srv/mail")
    watched.service("mail", "auth required pam_crooked.so store=/srv/mail")
    first = ["setpriv", "--reuid", "61235", "--regid", "nogroup", "--clear-groups", "prlimit"]
    results = [login(watched, [*first, f"--{resource}={limit}"], "mail").results for limit in LIMITS[resource]]
    assert [Pam.AUTHINFO_UNAVAIL] in results
    assert results[-1] == [Pam.SUCCESS]
    assert not ran_in_process(watched)
