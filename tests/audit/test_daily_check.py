"""The units that run --check every day, as systemd reads them. tests/boot runs them."""

import re

import pytest

pytestmark = pytest.mark.plain_build


def daily_check_runs(host):
    """Whether systemd finds that the service's conditions are met."""
    conditions = re.findall(r"^Condition.*", host.path("/usr/lib/systemd/system/crooked-check.service").read_text(), re.M)
    return host.run("systemd-analyze", "condition", *conditions).status == 0


def test_the_daily_check_runs_from_protect_until_the_host_has_left_and_fails_on_drift(host):
    assert not daily_check_runs(host)
    host.sh("crooked-passwd --protect")
    assert daily_check_runs(host)
    assert "Nothing changed" in host.sh("crooked-passwd --protect")
    host.sh("mv /etc/crooked /etc/lost")
    assert daily_check_runs(host)
    host.sh("mv /etc/lost /etc/crooked")

    # The command is taken from systemd's own reading of the unit.
    said = host.run("env", "SYSTEMD_LOG_LEVEL=debug", "systemd-analyze", "verify", "--man=no", "crooked-check.service")
    (command,) = re.findall(r"Command Line: (.*crooked-passwd.*)", said.ok())
    assert host.run("systemd-analyze", "verify", "--man=no", "crooked-check.timer").ok() == ""
    assert host.sh(command).startswith("Protected: ")
    host.sh("echo 'unix again' | crooked-passwd --stdin --remove bob")
    drifted = host.run("sh", "-c", command)
    assert drifted.status == 1
    assert "taken-out" in drifted.out

    host.sh("crooked-passwd --unprotect")
    assert daily_check_runs(host)
    assert "alice" in host.sh(command)
    assert host.works("alice", "right horse")
    assert "To finish leaving" in host.sh(command)
    host.sh("crooked-passwd --unprotect")
    assert not daily_check_runs(host)


@pytest.mark.parametrize("preset", ["enable", "disable"])  # as on Debian, and as on Fedora
def test_the_presets_of_an_images_first_boot_leave_the_timer_and_the_path_unit_as_they_are(host, preset):
    host.sh(f"echo '{preset} *' >/usr/lib/systemd/system-preset/99-default.preset; systemctl --root=/ preset-all")
    for unit, target in (("crooked-check.timer", "timers.target"), ("crooked-authselect.path", "paths.target")):
        assert host.sh(f"systemctl --root=/ is-enabled {unit}") == "static\n"
        said = host.run("env", "SYSTEMD_LOG_LEVEL=debug", "systemd-analyze", "verify", "--man=no", target)
        assert f"Wants: {unit}" in said.out
        assert host.run("systemd-analyze", "verify", "--man=no", unit).ok() == ""
