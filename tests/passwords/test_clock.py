"""Changes of password on a host whose clock is not set, or was ahead."""

import re
import time

import pytest
from harness.pam import Pam
from harness.unix import set_minimum_age

pytestmark = pytest.mark.plain_build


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
    assert host.pam("bob", "change", ["new zebra 7"] * 2).result == Pam.SUCCESS
    assert last_change(host, "bob") == ""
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
