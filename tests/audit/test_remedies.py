"""The remedies of --check, pasted into a shell on a host with the deb."""

import json
import re

import pytest
from harness.build import SOURCE
from harness.pam import Pam
from harness.remedies import paste

HELPER = "/usr/sbin/crooked-chkpwd"


def findings(host, kind):
    every = json.loads(host.run("crooked-passwd", "--check", "--json").out)["findings"]
    return [finding for finding in every if finding["kind"] == kind]


def unlocks(host):
    return host.pam("alice", "auth", ["right horse"], uid=host.uid("alice")).result == Pam.SUCCESS


@pytest.mark.parametrize(
    "fault, kind",
    [
        (f"chmod g-s {HELPER}", "helper-broken"),
        (f"chmod g-x {HELPER}", "helper-broken"),
        (f"chmod o-x {HELPER}", "helper-broken"),
        (f"chgrp root {HELPER}; chmod 2755 {HELPER}", "helper-broken"),
        (f"chown bob {HELPER}; chmod 4755 {HELPER}", "helper-broken"),
        ("mount --bind /usr/sbin /usr/sbin; mount -o remount,bind,nosuid /usr/sbin", "helper-broken"),
        ("chmod 600 /etc/shadow", "helper-broken"),
        ("chgrp -R root /etc/crooked", "unsafe-mode"),
        ("chown bob /etc/crooked/randomness/$(cat /etc/crooked/current)", "unsafe-mode"),
    ],
)
def test_what_stops_a_screen_locker_is_an_error_and_its_remedy_mends_it(host, fault, kind):
    assert unlocks(host)
    host.sh(fault)
    assert not unlocks(host)
    refusal = host.run("crooked-passwd", "--protect")
    assert refusal.status == 1
    assert kind in refusal.err
    assert host.field("bob").startswith("$")
    # The directory of alarms gets only a warning, since no login needs it.
    assert {finding["severity"] for finding in findings(host, kind) if "/alarms" not in finding["subject"]} == {"error"}
    paste(re.search(rf"error: {kind}.*?remedy: ([^\n]*)", host.run("crooked-passwd", "--check").out, re.S)[1], "", host.enter)
    assert unlocks(host)
    assert host.run("crooked-passwd", "--check", "--fail-on", "error").status == 0


def test_a_missing_helper_is_an_error_here_and_in_an_image(host):
    host.sh(f"rm {HELPER}")
    assert not unlocks(host)
    (finding,) = findings(host, "helper-broken")
    assert (finding["subject"], finding["severity"]) == (HELPER, "error")
    assert "Install" in finding["advice"]
    host.sh("mount --rbind / /mnt")
    assert f"/mnt{HELPER}: it is missing" in host.run("crooked-passwd", "--root", "/mnt", "--check").out


def test_the_remedy_for_a_forced_sulogin_over_a_marker_clears_it(host):
    host.enroll("root", "root horse")
    host.sh("rm -f /etc/systemd/system/*.d/*crooked.conf; mkdir -p /usr/lib/systemd/system")
    for mode in ("rescue", "emergency"):
        host.path(f"/usr/lib/systemd/system/{mode}.service").write_text("[Service]\nExecStart=-/sbin/sulogin --force\n")
    paste(findings(host, "forced-sulogin")[0]["remedy"], "", host.enter)
    assert findings(host, "forced-sulogin") == []


def kinds_in_the_manual():
    section = (SOURCE / "docs/man/crooked-passwd.8").read_text().split(".SH FINDINGS")[1].split(".SH ")[0]
    return {kind.replace("\\-", "-") for kind in re.findall(r"^\.TP\n\.BR (\S+)", section, re.M)}


def test_the_manual_lists_each_kind_that_the_audits_can_report():
    table = (SOURCE / "admin_tool/cli/finding_kinds.h").read_text().partition("kind_names =")[2].partition(";")[0]
    assert kinds_in_the_manual() == set(re.findall(r'"([a-z-]+)"', table))


def test_each_kind_in_the_manual_is_named_by_a_test_of_remedies():
    tests = [path.read_text() for path in (SOURCE / "tests").rglob("test_*.py")]
    covered = {word for text in tests if '["remedy"]' in text or "paste(" in text for word in re.findall(r'"([a-z-]+)"', text)}
    assert len(kinds_in_the_manual()) > 20, kinds_in_the_manual() - covered
    assert kinds_in_the_manual() <= covered, kinds_in_the_manual() - covered


def test_no_hash_is_retired_while_libpam_does_not_load_the_module(host):
    host.sh("sed -i 's|pam_crooked.so|/nowhere/&|' /etc/pam.d/common-auth")
    assert not host.works("alice", "right horse")
    for words in (["--protect"], ["--import", "--retire-unix", "bob"]):
        result = host.run("crooked-passwd", *words)
        assert result.status == 1
        assert "load" in result.err
    assert "is kept" in host.run("crooked-passwd", "--import", "bob").err
    assert host.works("bob", "old bob")
