"""What happens to a protected host as time passes: slips, wrong clocks, new password rules, and the daily check."""

import re
import time

import pytest
from harness.pam import Pam
from harness.unix import SLIPS, set_minimum_age, unix_hash

pytestmark = pytest.mark.plain_build


@pytest.fixture
def protected(host):
    host.sh("printf 'ENCRYPT_METHOD YESCRYPT\\nYESCRYPT_COST_FACTOR 1\\n' >> /etc/login.defs; crooked-passwd --protect")
    return host


def test_a_slip_becomes_the_password_neither_on_the_way_in_nor_on_the_way_out(protected):
    host = protected
    for name, slip in SLIPS.items():
        host.add_user(name, slip.password, slip.setting)
        assert host.works(name, slip.typed) and host.field(name).startswith("*crooked*"), name
    host.sh("crooked-passwd --unprotect")
    for name, slip in SLIPS.items():
        assert host.works(name, slip.typed), name
        if name == "bsdicrypt":  # pam_unix cannot verify this method, so the account gets a hash that it can
            assert host.field(name).startswith("$") and host.works(name, slip.typed)
            host.run("usermod", "-p", unix_hash(slip.password, slip.setting), name).ok()
            assert not host.works(name, slip.password)
        else:
            assert host.field(name) == unix_hash(slip.password, slip.setting) and host.works(name, slip.password), name


def test_the_backup_of_shadow_lets_everyone_in_after_a_drain_by_login(host):
    host.sh("pwconv; crooked-passwd --protect; crooked-passwd --unprotect")
    assert host.works("alice", "right horse") and host.field("alice").startswith("$")
    host.sh("cp /etc/shadow- /etc/shadow")
    assert host.works("alice", "right horse") and host.works("bob", "old bob")


def set_clock(host, seconds):
    """For every program of the host. None puts the real clock back."""
    host.path("/etc/ld.so.preload").write_text("")
    if seconds is not None:
        source = f"long time(long* out) {{ if (out) *out = {seconds}; return {seconds}; }}"
        host.run("cc", "-shared", "-fPIC", "-x", "c", "-o", "/usr/lib/wrong-clock.so", "-", stdin=source).ok()
        host.path("/etc/ld.so.preload").write_text("/usr/lib/wrong-clock.so\n")


def last_change(host, user):
    return host.sh(f"getent shadow {user}").split(":")[2]


def test_a_password_that_is_changed_in_1970_gets_the_day_that_pam_unix_gives_it(host):
    set_clock(host, 3600)
    assert host.pam("bob", "change", ["new zebra 7"] * 2).result == Pam.SUCCESS and last_change(host, "bob") == ""
    for script in (
        "echo 'alice:new zebra 7' | chpasswd",
        "echo 'new zebra 7' | crooked-passwd --stdin alice",
        "echo 'alice:new zebra 7' | crooked-passwd --batch",
        "echo 'new zebra 7' | crooked-passwd --stdin --remove alice",
    ):
        host.sh(f"chage -d 20000 alice; {script}")
        assert last_change(host, "alice") == "", script
        assert host.pam("alice", "auth account", ["new zebra 7"]).results == [Pam.SUCCESS] * 2, script


def test_a_history_that_was_written_in_1970_outlives_the_setting_of_the_clock(host):
    host.sh("sed -i 's/pam_crooked.so/& remember=3 enforce_for_root/' /etc/pam.d/common-password")
    set_clock(host, 5 * 86400)
    assert host.pam("alice", "change", ["new zebra 7"] * 2).result == Pam.SUCCESS
    set_clock(host, None)
    host.sh("crooked-passwd --rotate")
    assert "already used" in "".join(host.pam("alice", "change", ["right horse"] * 6).of("error"))
    (day,) = re.findall(r"^old2=(\d+)", host.sh("cat /etc/crooked/history/*"), re.M)
    assert abs(int(day) - time.time() / 86400) < 2


def test_a_last_change_in_the_future_stops_a_user_no_more_than_it_does_with_pam_unix(host):
    results = []
    for user, password in (("bob", "old bob"), ("alice", "right horse")):
        host.sh(f"chage -d 90000 -M 30 {user}; {set_minimum_age(user, 5)}")
        typed = [password, password, "new zebra 7", "new zebra 7"]
        results.append(host.pam(user, "auth account change", typed, ruid=host.uid(user)).results)
    assert results == [[Pam.SUCCESS] * 3] * 2


def test_a_weak_password_is_refused_exactly_where_chpasswd_refuses_it(host):
    host.sh("pam-auth-update --enable pwquality; cp /etc/pam.d/common-password /tmp/stock")
    for settings, options, password, refused in [
        ("", "", "a", False),
        ("enforce_for_root", "", "a", True),
        ("enforce_for_root", "", "mauve zebra 71", False),
        ("enforce_for_root\nenforcing = 0", "", "a", False),
        ("minlen = 8", "enforce_for_root minlen=20", "mauve zebra 71", True),
    ]:
        host.path("/etc/security/pwquality.conf").write_text(settings + "\n")
        host.sh(f"sed 's/pam_pwquality.so/& {options}/' /tmp/stock > /etc/pam.d/common-password")
        case = (settings, options, password)
        assert (host.run("chpasswd", stdin=f"bob:{password}\n").status != 0) == refused, case
        for words, stdin in ((["--stdin", "alice"], password), (["--batch"], f"alice:{password}")):
            record = host.field("alice")
            result = host.run("crooked-passwd", *words, stdin=stdin)
            assert result.status == int(refused) and ("enforce_for_root" in result.err) == refused, case
            assert (host.field("alice") == record) == refused, case
    assert host.run("crooked-passwd", "--stdin", "--remove", "alice", stdin="a").status == 1


def daily_check_runs(host):
    """Whether systemd finds that the service's conditions are met."""
    conditions = re.findall(r"^Condition.*", host.path("/usr/lib/systemd/system/crooked-check.service").read_text(), re.M)
    return host.run("systemd-analyze", "condition", *conditions).status == 0


def test_the_daily_check_runs_from_protect_until_the_host_has_left_and_fails_on_drift(host):
    assert not daily_check_runs(host)
    host.sh("crooked-passwd --protect")
    assert daily_check_runs(host) and "Nothing changed" in host.sh("crooked-passwd --protect")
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
    assert drifted.status == 1 and "taken-out" in drifted.out

    host.sh("crooked-passwd --unprotect")
    assert daily_check_runs(host) and "alice" in host.sh(command)
    assert host.works("alice", "right horse") and "To finish leaving" in host.sh(command)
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
