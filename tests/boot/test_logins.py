"""Real login programs in a booted guest: plain, with AppArmor, and with SELinux enforcing."""

import json
from contextlib import contextmanager

import pytest

ANN = "ann's right horse"
NEW = "a brand new staple 7"
SSH = "ssh -o StrictHostKeyChecking=no -o NumberOfPasswordPrompts=1"


def is_imported(guest, name):
    return json.loads(guest.sh(f"crooked-passwd --status --json {name}"))["imported"]


def r_in_field(guest, name):
    """The id of the R that the record in this account's password field needs."""
    marker, _scheme, r, *_ = guest.field(name).split("$")
    assert "*crooked*" in marker
    return r


def rotate(guest):
    return guest.sh("crooked-passwd --rotate >/dev/null; cat /etc/crooked/current")


def add_enrolled(guest, name):
    guest.add_user(name, "an old password")
    guest.enroll(name, "the first horse")


def add_imported(guest, name):
    guest.add_user(name, "an old password")
    guest.sh(f"crooked-passwd --import {name}")
    assert is_imported(guest, name)
    assert guest.field(name).startswith("*crooked*")


def unlocks(guest, name, password):
    """As a screen locker does it, in the session that is open on the console."""
    said = guest.console.shell(f'echo "{password}" | pamtester locker {name} authenticate')
    assert "pamtester: " in said
    return "successfully authenticated" in said


def locker_unlocks(guest, name, password):
    """The locker may not gain privileges, so only the service can check its password."""
    locker = f"setpriv --no-new-privs --reuid {name} --regid {name} --init-groups pamtester locker {name} authenticate"
    said = guest.run(f'echo "{password}" | {locker}').out
    assert "pamtester: " in said
    return "successfully authenticated" in said


def wake_service(guest):
    """An emulated guest may start the service too slowly for a caller that has another way. A locker waits for it."""
    # The result does not matter. Once ann has a Unix hash again, pam_unix cannot serve this locker.
    locker_unlocks(guest, "ann", ANN)


def findings(guest):
    return json.loads(guest.run("crooked-passwd --check --json").out)["findings"]


@contextmanager
def isolation_required(guest):
    guest.sh("sed -i '/pam_crooked.so/s/$/ isolation=required/' /etc/pam.d/common-auth")
    try:
        yield
    finally:
        guest.sh("sed -i 's/ isolation=required//' /etc/pam.d/common-auth")


@contextmanager
def service_masked(guest):
    guest.sh("systemctl mask --runtime --now crooked.socket crooked.service")
    try:
        yield
    finally:
        guest.sh("systemctl unmask --runtime crooked.socket crooked.service; systemctl start crooked.socket")


def confine(guest, name, selinux_user):
    guest.sh(f"echo {name}:{selinux_user}:s0 >>/etc/selinux/default/seusers; chcon -R -u {selinux_user} /home/{name}")


def test_the_guest_is_confined_as_its_name_says_and_has_no_network(guest, confinement):
    modules = guest.sh("cat /sys/kernel/security/lsm").split(",")
    assert {"apparmor", "selinux"} & set(modules) == {confinement} - {"plain"}
    assert guest.sh("ls /sys/class/net") == "lo"
    if confinement == "selinux":
        assert guest.sh("getenforce") == "Enforcing"


def test_the_getty_takes_an_enrolled_password_and_no_other(guest):
    assert guest.field("ann").startswith("*crooked*")
    assert not guest.log_in("ann", "an old password")
    assert guest.log_in("ann", ANN)
    assert guest.console.shell("id -un") == "ann"


def test_the_getty_takes_the_unix_password_of_an_account_that_is_not_enrolled(guest):
    assert not guest.log_in("bob", ANN)
    assert guest.log_in("bob", "bob's unix horse")
    assert unlocks(guest, "bob", "bob's unix horse")


def test_an_expired_password_is_changed_at_the_getty(guest):
    add_enrolled(guest, "eve")
    guest.sh("chage -d 0 eve")
    label = guest.sh("ls -Z /etc/shadow")
    assert guest.log_in("eve", "the first horse", "the first horse", NEW, NEW)
    assert guest.log_in("eve", NEW)
    assert guest.field("eve").startswith("*crooked*")
    assert guest.sh("ls -Z /etc/shadow") == label


def test_a_login_at_the_getty_completes_an_import(guest):
    add_imported(guest, "ida")
    assert guest.log_in("ida", "an old password")
    assert not is_imported(guest, "ida")
    assert unlocks(guest, "ida", "an old password")


def test_a_locker_unlocks_through_the_helper(guest):
    assert guest.log_in("ann", ANN)
    assert "Permission denied" in guest.console.shell("ls /etc/crooked")
    with service_masked(guest):
        assert unlocks(guest, "ann", ANN)
        assert not unlocks(guest, "ann", "a wrong horse")
    assert "password check failed for user (ann)" in guest.sh("journalctl --sync; journalctl -t crooked-chkpwd")


def test_passwd_changes_the_password_of_a_user_whom_selinux_confines_too(guest, confinement):
    add_enrolled(guest, "una")
    if confinement == "selinux":
        confine(guest, "una", "user_u")
    assert guest.log_in("una", "the first horse")
    assert confinement != "selinux" or ":user_t:" in guest.console.shell("id -Z")
    guest.console.send("passwd\n")
    assert guest.answer("the first horse", NEW, NEW)
    assert unlocks(guest, "una", NEW)
    assert not unlocks(guest, "una", "the first horse")
    with service_masked(guest):
        assert unlocks(guest, "una", NEW)


def test_sshd_completes_an_import_and_changes_an_expired_password(guest):
    add_imported(guest, "sam")
    guest.sh("systemctl start ssh")
    assert guest.log_in("bob", "bob's unix horse")
    guest.console.send(f"{SSH} -o PreferredAuthentications=password sam@localhost\n")
    assert guest.answer("an old password")
    assert guest.console.shell("id -un") == "sam"
    assert not is_imported(guest, "sam")

    guest.sh("chage -d 0 sam")
    guest.console.send(f"{SSH} -o PreferredAuthentications=keyboard-interactive sam@localhost\n")
    assert guest.answer("an old password", "an old password", NEW, NEW)
    assert unlocks(guest, "sam", NEW)


def test_su_and_sudo_take_an_enrolled_password(guest):
    guest.sh("usermod -aG sudo ann")
    assert guest.log_in("bob", "bob's unix horse")
    guest.console.send("su - ann\n")
    assert guest.answer(ANN)
    guest.console.send("sudo -s\n")
    assert guest.answer(ANN)
    assert guest.console.shell("id -un") == "root"


def test_the_getty_works_with_isolation_required(guest):
    with isolation_required(guest), service_masked(guest):
        assert guest.log_in("ann", ANN)


def cups_lets_in(guest, password, name="ann"):
    status = guest.sh(f'curl -s -o /dev/null -w %{{http_code}} -u "{name}:{password}" localhost:631/admin/conf/cupsd.conf')
    assert status in ("200", "401")
    return status == "200"


def test_cupsd_checks_a_password_in_cells(guest, confinement):
    guest.sh("usermod -aG lpadmin ann; systemctl start cups")
    if confinement != "plain":
        label = guest.sh("cat /proc/$(pidof cupsd)/attr/current")
        assert {"apparmor": "/usr/sbin/cupsd (enforce)", "selinux": ":cupsd_t:"}[confinement] in label
    with isolation_required(guest):
        assert cups_lets_in(guest, ANN)
        assert not cups_lets_in(guest, "a wrong horse")
        with service_masked(guest):
            assert cups_lets_in(guest, ANN)
            assert not cups_lets_in(guest, "a wrong horse")


def test_cupsd_reaches_the_service_and_so_finishes_an_import(guest):
    add_imported(guest, "cat")
    guest.sh("usermod -aG lpadmin cat; systemctl start cups")
    wake_service(guest)
    assert cups_lets_in(guest, "an old password", "cat")
    assert not is_imported(guest, "cat")


@pytest.mark.only_with("apparmor")
def test_cupsd_refuses_without_the_abstraction_until_the_loader_brings_it_back(guest):
    abstraction = "/etc/apparmor.d/abstractions/authentication.d/crooked"
    guest.sh("usermod -aG lpadmin ann; systemctl start cups")
    guest.sh(f"mv {abstraction} /root; apparmor_parser -rT /etc/apparmor.d/usr.sbin.cupsd; mv /root/crooked {abstraction}")
    # On Debian 12's kernel, cupsd can reach the service even without the abstraction.
    with service_masked(guest):
        assert not cups_lets_in(guest, ANN)
        guest.sh("/usr/libexec/crooked/confinement load")
        assert cups_lets_in(guest, ANN)


@pytest.mark.only_with("selinux")
def test_without_the_module_nobody_logs_in_until_the_package_is_installed_again(guest):
    guest.sh("/usr/libexec/crooked/confinement unload")
    try:
        assert not guest.log_in("bob", "bob's unix horse")
        assert ("selinux-module", "error") in [(finding["kind"], finding["severity"]) for finding in findings(guest)]
    finally:
        guest.sh("dpkg -i /root/crooked.deb")
    assert guest.log_in("ann", ANN)
    assert not [finding for finding in findings(guest) if finding["kind"].startswith("selinux-")]


@pytest.mark.only_with("selinux")
def test_the_remedies_of_check_bring_lost_labels_back(guest):
    guest.sh("chcon -t bin_t /usr/sbin/crooked-chkpwd; chcon -t etc_t /etc/crooked/current")
    guest.sh("chcon -R -t var_lib_t /var/lib/crooked/randomness")
    lost = [finding for finding in findings(guest) if finding["kind"] == "selinux-label"]
    assert {finding["subject"] for finding in lost} == {"/etc/crooked", "/var/lib/crooked", "/usr/sbin/crooked-chkpwd"}
    for finding in lost:
        guest.sh(finding["remedy"])
    assert not [finding for finding in findings(guest) if finding["kind"].startswith("selinux-")]


@pytest.mark.only_with("selinux")
def test_with_the_boolean_off_the_getty_checks_through_the_helper_and_writes_nothing(guest):
    add_imported(guest, "flo")
    guest.sh("setsebool crooked_login_writes 0")
    try:
        with service_masked(guest):
            assert not guest.log_in("flo", "a wrong horse")
            assert guest.log_in("flo", "an old password")
        assert is_imported(guest, "flo")
        add_imported(guest, "fay")
        wake_service(guest)
        assert guest.log_in("fay", "an old password")
        assert not is_imported(guest, "fay")  # the service writes
    finally:
        guest.sh("setsebool crooked_login_writes 1")
    with service_masked(guest):
        assert guest.log_in("flo", "an old password")
    assert not is_imported(guest, "flo")


@pytest.mark.only_with("selinux")
def test_an_administrator_whom_selinux_confines_can_use_the_tool(guest):
    guest.sh("useradd -m -o -u 0 -s /bin/sh admin; echo admin:secret | chpasswd -c SHA512")
    guest.add_user("tom", "an old password")
    confine(guest, "admin", "sysadm_u")
    try:
        assert guest.log_in("admin", "secret")
        assert ":sysadm_t:" in guest.console.shell("id -Z")
        assert guest.console.shell(f"echo {NEW} | crooked-passwd --stdin tom; echo $?").endswith("\n0")
        report = guest.console.shell("crooked-passwd --check --json")
        assert json.loads(report)["findings"] == findings(guest)
        assert guest.log_in("tom", NEW)
    finally:
        guest.sh("userdel -f admin")


def test_after_a_rotation_the_service_rewrites_roots_field_and_a_users_and_so_does_the_getty(guest):
    add_enrolled(guest, "rob")
    add_enrolled(guest, "ron")
    roots_field = guest.field("root")
    guest.enroll("root", "the root horse", "--retire-unix")
    try:
        label = guest.sh("ls -Zl /etc/shadow | cut -d' ' -f1,3-5")
        new_r = rotate(guest)
        # A caller that cannot write /etc has only the service to do it.
        sandbox = "systemd-run --wait -p ProtectSystem=strict"
        for name, password in (("root", "the root horse"), ("rob", "the first horse")):
            assert r_in_field(guest, name) != new_r
            wake_service(guest)
            guest.sh(f"{sandbox} sh -c 'echo {password} | pamtester locker {name} authenticate'")
            assert r_in_field(guest, name) == new_r, guest.journal()[-2000:]
            assert guest.log_in(name, password)
        with service_masked(guest):
            assert guest.log_in("ron", "the first horse")
            assert r_in_field(guest, "ron") == new_r
        assert guest.sh("ls -Zl /etc/shadow | cut -d' ' -f1,3-5") == label
        guest.sh(f"cmp /etc/crooked/randomness/{new_r} /var/lib/crooked/randomness/{new_r}")
    finally:
        guest.sh(f"usermod -p '{roots_field}' root; /usr/libexec/crooked/crooked-sulogin --sync")


@pytest.mark.only_with("selinux")
def test_the_spare_has_the_stores_label_also_when_a_confined_administrator_makes_it_again(guest):
    def types():
        return set(guest.sh("find /var/lib/crooked -exec stat -c %C {} + | cut -d: -f3").split())

    assert types() == {"crooked_store_t"}
    guest.sh("useradd -m -o -u 0 -s /bin/sh keeper; echo keeper:secret | chpasswd -c SHA512; mv /var/lib/crooked /root/spare")
    confine(guest, "keeper", "sysadm_u")
    try:
        assert guest.log_in("keeper", "secret")
        assert guest.console.shell("crooked-passwd --init; echo $?").endswith("\n0")
        assert types() == {"crooked_store_t"}
        assert guest.sh("ls /var/lib/crooked/randomness")
    finally:
        guest.sh("userdel -f keeper; rm -rf /var/lib/crooked; mv /root/spare /var/lib/crooked")


def test_nothing_has_hashed_outside_a_cell(guest):
    assert guest.log_in("ann", ANN)
    journal = guest.journal()
    assert "session opened for user ann" in journal
    assert "without isolation" not in journal
    assert "cannot start crooked-cell" not in journal


def test_a_protected_host_passes_check_and_enrols_a_new_account_at_the_getty(guest):
    guest.sh("echo 'root:the root horse' | chpasswd -c SHA512; crooked-passwd --protect")
    guest.sh("crooked-passwd --check --fail-on warning")
    guest.add_user("ned", "set behind our back")
    assert guest.log_in("ned", "set behind our back")
    assert guest.field("ned").startswith("*crooked*")
    assert guest.log_in("root", "the root horse")
    guest.console.send("passwd\n")
    assert guest.answer(NEW, NEW)
    assert guest.log_in("root", NEW)
    guest.sh("crooked-passwd --check --fail-on warning")
