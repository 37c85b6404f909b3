"""The service under the real systemd, and the hardened programs that need it."""

import json

import pytest
from test_logins import ANN, add_imported, findings, is_imported, locker_unlocks, service_masked, wake_service

OLD = "an old password"
ROOT = "the root horse"
CELLS = "pgrep --cgroup /system.slice/crooked.service -x crooked-cell"


def unit(guest, key, name="crooked.service"):
    return guest.sh(f"systemctl show --value -p {key} {name}")


def wait_for(guest, condition):
    guest.sh(f"timeout 900 sh -c 'until {condition}; do sleep 1; done' >/dev/null")


def confined_daemon_lets_in(guest, name, password):
    """This root daemon's filter forbids cells, so only the service can give it any."""
    login = f'sh -c "pamtester locker {name} authenticate </run/typed"'
    guest.sh(f'echo "{password}" >/run/typed')
    return guest.run(f"systemd-run --wait -p SystemCallFilter=~setresuid {login}").status == 0


# The guest has no Python. Perl's Socket module is part of every Debian system.
FLOOD = """use Socket;
my $address = pack_sockaddr_un("/run/crooked/socket");
for (my $left = shift; $left != 0; --$left) {
    socket(my $connection, AF_UNIX, SOCK_STREAM, 0);
    connect($connection, $address);
}"""


def flood_command(guest):
    """Its argument is the number of connections to make and close, where -1 is no limit."""
    guest.sh(f"printf '%s\\n' '{' '.join(FLOOD.split())}' >/run/flood.pl; chmod 644 /run/flood.pl")
    return "perl /run/flood.pl"


def dovecot_lets_in(guest, name, password):
    guest.sh("systemctl start dovecot")
    assert unit(guest, "ProtectSystem", "dovecot.service") == "full"
    said = guest.run(f'doveadm auth test {name} "{password}"').out
    assert "passdb: " in said
    return "auth succeeded" in said


def polkit_lets_in(guest, name, password):
    """The user's session is opened without a password, so that only polkit checks one."""
    guest.sh(
        """echo 'polkit.addRule(function(action) { return polkit.Result.AUTH_SELF; });' >/etc/polkit-1/rules.d/10-self.rules
        systemctl restart polkit"""
    )
    assert guest.log_in("ann", ANN)
    guest.sh("echo 'ann ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/ann")
    try:
        ask = "pkcheck --action-id org.freedesktop.policykit.exec --process $$ -u --enable-internal-agent"
        guest.console.send(f"sudo -u {name} sh -c '{ask}; exit $?'; echo status''=$?\n")
        guest.console.expect("Password: ")
        # The agent turns the echo off after its prompt, and discards what has been typed until then.
        wait_for(guest, "stty -a -F /proc/$(pgrep -nx pkcheck)/fd/0 | grep -qw -e -echo")
        guest.console.send(password + "\n")
        return guest.console.expect(r"status=\d+\n").endswith("=0\n")
    finally:
        guest.sh("rm /etc/sudoers.d/ann /etc/polkit-1/rules.d/10-self.rules")


def test_the_package_has_enabled_the_socket_and_a_call_starts_a_stopped_service(guest, confinement):
    assert unit(guest, "UnitFileState", "crooked.socket") == "enabled"
    guest.sh("systemctl stop crooked.service")
    assert locker_unlocks(guest, "ann", ANN)
    assert not locker_unlocks(guest, "ann", "a wrong horse")
    # The line is looked for by its tag, because the journal cannot tell the unit of a worker that has already ended.
    assert "password check failed for user (ann)" in guest.sh("journalctl --sync; journalctl -t crookedd")
    assert json.loads(guest.run("crooked-passwd --check --json").out)["crookedd"] == {"answers": True, "reason": None}
    if confinement == "selinux":
        assert ":crookedd_t:" in guest.sh(f"cat /proc/{unit(guest, 'MainPID')}/attr/current")


def test_the_services_cells_run_as_their_own_user_under_both_filters(guest):
    assert locker_unlocks(guest, "ann", ANN)
    wait_for(guest, f"[ $({CELLS} -u _crooked | wc -l) -ge 3 ]")
    wait_for(guest, f"for cell in $({CELLS}); do grep -l libcrypt.so /proc/$cell/maps; done | grep -q .")
    filters = int(guest.sh(f"awk '/^Seccomp_filters/ {{ print $2 }}' /proc/{unit(guest, 'MainPID')}/status"))
    cell = guest.sh(f"for cell in $({CELLS}); do grep -l libcrypt.so /proc/$cell/maps || :; done").split("/")[2]
    assert f"Seccomp_filters:\t{filters + 1}\n" in guest.sh(f"cat /proc/{cell}/status")


@pytest.mark.only_with("plain")
def test_the_units_filter_leaves_cells_their_landlock(guest):
    """Nothing outside a process shows its Landlock rules, so --check runs in a copy of the unit and reports them."""
    trial = "/run/systemd/system/trial.service"
    guest.sh(
        f"""sed 's|^ExecStart=.*|ExecStart=-crooked-passwd --check --json|' /usr/lib/systemd/system/crooked.service >{trial}
        printf 'Type=oneshot\\nStandardOutput=file:/run/trial.json\\n' >>{trial}
        systemctl start trial.service"""
    )
    assert json.loads(guest.sh("cat /run/trial.json"))["cells"].items() >= {"landlock": True, "user": "_crooked"}.items()


def test_a_locker_under_no_new_privileges_needs_the_service_and_finishes_an_import(guest):
    add_imported(guest, "lou")
    with service_masked(guest):
        assert not locker_unlocks(guest, "lou", OLD)
    locker = f"sh -c 'echo {OLD} | pamtester locker lou authenticate'"
    guest.sh(f"systemd-run --wait -p User=lou -p NoNewPrivileges=yes {locker}")
    assert not is_imported(guest, "lou")


def test_dovecot_finishes_an_import_although_its_etc_is_read_only(guest):
    add_imported(guest, "dot")
    with service_masked(guest):
        assert dovecot_lets_in(guest, "dot", OLD)
        assert is_imported(guest, "dot")
    wake_service(guest)
    assert dovecot_lets_in(guest, "dot", OLD)
    assert not is_imported(guest, "dot")
    assert not dovecot_lets_in(guest, "dot", "a wrong horse")


def test_polkit_finishes_an_import(guest):
    add_imported(guest, "pol")
    assert not polkit_lets_in(guest, "pol", "a wrong horse")
    wake_service(guest)
    assert polkit_lets_in(guest, "pol", OLD)
    assert not is_imported(guest, "pol")


def test_root_logs_in_while_the_service_is_masked_killed_or_stopped(guest):
    guest.enroll("root", ROOT, "--retire-unix")
    with service_masked(guest):
        assert guest.log_in("root", ROOT)
        assert not guest.log_in("root", "a wrong horse")
        assert not [finding for finding in findings(guest) if finding["kind"].startswith(("crookedd", "helper", "worker"))]
    for signal in ("KILL", "STOP"):
        assert locker_unlocks(guest, "ann", ANN)
        guest.sh(f"systemctl kill -s {signal} crooked.service")
        assert guest.log_in("root", ROOT), signal
    guest.sh("systemctl restart crooked.socket")  # this is what --check advises
    assert locker_unlocks(guest, "ann", ANN)


def test_the_service_makes_roots_socket_and_a_confined_daemon_gets_cells_from_it(guest):
    wait_for(guest, "test -S /run/crooked/socket-0")
    assert guest.sh("stat -c '%U %a' /run/crooked/socket-0") == "root 700"
    assert confined_daemon_lets_in(guest, "ann", ANN)
    assert not confined_daemon_lets_in(guest, "ann", "a wrong horse")
    assert "without isolation" not in guest.sh("journalctl --sync; journalctl -b -t pamtester")


def test_a_locker_and_su_are_served_at_their_users_own_socket(guest):
    wake_service(guest)
    wait_for(guest, f'[ "$(stat -c %U:%a /run/crooked/socket-{guest.sh("id -u ann")})" = ann:700 ]')
    guest.add_user("sue", OLD)
    guest.enroll("sue", "a second horse")
    assert guest.log_in("ann", ANN)

    def service_refuses_su():
        guest.console.send("su sue; echo status''=$?\n")
        guest.console.expect("Password: ")
        guest.console.send("a wrong horse\n")
        guest.console.expect(r"status=1\n")
        return "password check failed for user (sue)" in guest.sh("journalctl --sync; journalctl -t crookedd")

    guest.sh("mv /run/crooked/socket /run/crooked/away")
    try:
        assert locker_unlocks(guest, "ann", ANN)
        # In an emulated guest, the service may be too slow for su, which then takes its own worker.
        assert any(service_refuses_su() for _ in range(5))
    finally:
        guest.sh("mv /run/crooked/away /run/crooked/socket")


@pytest.mark.only_with("plain")
def test_everyone_gets_in_while_a_user_floods_the_socket_and_passwd_keeps_changing(guest):
    guest.add_user("mal", OLD)
    guest.sh("systemctl restart crooked.service")
    guest.sh(f"systemd-run -u flood -p User=mal {flood_command(guest)} -1")
    guest.sh("systemd-run -u churn sh -c 'while :; do chsh -s /bin/bash mal; chsh -s /bin/sh mal; done'")
    reports = f"journalctl --sync; journalctl -b -t crookedd | grep -c 'uid {guest.sh('id -u mal')} is flooding'"
    try:
        wait_for(guest, 'journalctl -b -t crookedd | grep -q "is flooding"')
        for _ in range(2):
            assert locker_unlocks(guest, "ann", ANN)
            assert confined_daemon_lets_in(guest, "ann", ANN)
        assert guest.log_in("ann", ANN)
        assert guest.sh(reports) == "1"
        guest.sh("systemctl restart crooked.service")
        assert locker_unlocks(guest, "ann", ANN)
        assert confined_daemon_lets_in(guest, "ann", ANN)
    finally:
        # chsh may be killed while it holds its lock.
        guest.sh("systemctl stop flood churn; rm -f /etc/passwd.lock")
    assert unit(guest, "ActiveState", "crooked.socket") == "active"
    assert "without isolation" not in guest.sh("journalctl --sync; journalctl -b -t pamtester")


@pytest.mark.only_with("plain")
def test_a_service_that_cannot_start_keeps_nobody_out_and_check_reports_it(guest):
    drop_in = "/run/systemd/system/crooked.service.d/broken.conf"
    guest.sh(f"printf '[Service]\\nExecStart=\\nExecStart=/bin/false\\n' | install -Dm644 /dev/stdin {drop_in}")
    guest.sh("systemctl daemon-reload; systemctl stop crooked.service")
    try:
        assert guest.log_in("ann", ANN)
        assert "crookedd-silent" in [finding["kind"] for finding in findings(guest)]

        # An emulated guest may be too slow for 20 starts in 2 seconds, so systemd counts for an hour here. Without the
        # unit's pause between restarts, one waiting connection starts the service again and again.
        limit = "/run/systemd/system/crooked.socket.d/limit.conf"
        guest.sh(f"printf '[Socket]\\nTriggerLimitIntervalSec=1h\\n' | install -Dm644 /dev/stdin {limit}")
        failures = "$(journalctl -b -u crooked.service | grep -c Failed.with.result)"
        before = int(guest.sh(f"echo {failures}"))
        guest.sh(f"echo Restart=no >>{drop_in}; systemctl daemon-reload; {flood_command(guest)} 1")
        wait_for(guest, f"[ {failures} -gt {before + 25} ]")
        assert unit(guest, "ActiveState", "crooked.socket") == "active"

        # With a limit, as systemd has one by default, that ends the socket for good.
        guest.sh(f"echo TriggerLimitBurst=5 >>{limit}; systemctl daemon-reload")
        wait_for(guest, "systemctl is-failed crooked.socket")
        assert unit(guest, "Result", "crooked.socket") == "trigger-limit-hit"
        assert [finding for finding in findings(guest) if "crooked.socket has failed" in finding["problem"]]
    finally:
        guest.sh("rm -rf /run/systemd/system/crooked.socket.d")
        guest.sh(f"rm {drop_in}; systemctl daemon-reload; systemctl restart crooked.socket")
    assert locker_unlocks(guest, "ann", ANN)


@pytest.mark.only_with("plain")
def test_the_service_outlasts_a_cell_that_the_kernel_kills_for_memory(guest):
    guest.add_user("max", OLD)
    guest.enroll("max", "a costly horse", "--method yescrypt --cost 8")
    assert locker_unlocks(guest, "ann", ANN)
    started = unit(guest, "InvocationID")
    guest.sh("systemctl set-property --runtime crooked.service MemoryMax=64M")
    try:
        assert not locker_unlocks(guest, "max", "a costly horse")
        assert "oom_kill 0" not in guest.sh("cat /sys/fs/cgroup/system.slice/crooked.service/memory.events").split("\n")
    finally:
        guest.sh("systemctl set-property --runtime crooked.service MemoryMax=infinity")
    assert locker_unlocks(guest, "max", "a costly horse")
    assert unit(guest, "InvocationID") == started


@pytest.mark.only_with("plain")
def test_the_service_starts_with_its_socket(guest):
    guest.sh("systemctl stop crooked.socket")
    assert guest.run("pgrep -x crookedd").status == 1
    guest.sh("rm /run/crooked/socket-0; systemctl start crooked.socket")
    wait_for(guest, "test -S /run/crooked/socket-0")
    assert unit(guest, "ActiveState") == "active"


@pytest.mark.only_with("plain")
def test_without_systemd_the_oom_killer_spares_the_main_process_but_not_its_children(guest):
    """This needs CAP_SYS_RESOURCE, which a throwaway host may lack."""
    with service_masked(guest):
        guest.sh("systemd-run -u alone /usr/libexec/crooked/crookedd")
        try:
            wait_for(guest, "test -S /run/crooked/socket")
            assert locker_unlocks(guest, "ann", ANN)
            wait_for(guest, "[ $(pgrep -cx crooked-cell) -ge 3 ]")
            others = f"$(pgrep -P {unit(guest, 'MainPID', 'alone')}) $(pgrep -nx crooked-cell)"
            scores = guest.sh(f"for pid in {unit(guest, 'MainPID', 'alone')} {others}; do cat /proc/$pid/oom_score_adj; done")
        finally:
            guest.sh("systemctl stop alone")
    main, *rest = scores.split()
    assert (main, set(rest)) == ("-1000", {"0"})


@pytest.mark.only_with("plain")
def test_an_upgrade_restarts_the_service_and_leaves_a_disabled_socket_alone(guest):
    assert locker_unlocks(guest, "ann", ANN)
    started = unit(guest, "InvocationID")
    guest.sh("dpkg -i /root/crooked.deb")
    assert unit(guest, "InvocationID") != started
    assert locker_unlocks(guest, "ann", ANN)
    guest.sh("systemctl disable --now crooked.socket; /usr/libexec/crooked/control-service install")
    try:
        assert [unit(guest, "ActiveState", f"crooked.{kind}") for kind in ("socket", "service")] == ["inactive"] * 2
    finally:
        guest.sh("systemctl enable --now crooked.socket")


@pytest.mark.only_with("plain", "selinux")
def test_the_daily_check_shows_drift_as_a_failed_unit_and_userdel_leaves_none(confinement, fresh_disk, boot):
    def check_passes():
        return guest.run("systemctl start crooked-check.service").status == 0

    with fresh_disk() as disk, boot(confinement, "daily", disk) as guest:
        guest.run("systemctl is-system-running --wait")
        for name in ("ann", "bob"):
            guest.add_user(name, OLD)
        drop_in = "/run/systemd/system/crooked-check.timer.d/prompt.conf"
        guest.sh(f"printf '[Timer]\\nRandomizedDelaySec=0\\nAccuracySec=1s\\n' | install -Dm644 /dev/stdin {drop_in}")
        guest.sh("systemctl daemon-reload; crooked-passwd --protect")
        wait_for(guest, "systemctl is-active crooked-check.timer")
        history = "/etc/crooked/history/" + guest.field("bob").removeprefix("*crooked*").partition("$")[0]
        guest.sh(f"install -d -m750 -g shadow /etc/crooked/history; install -m640 -g shadow /dev/null {history}")
        guest.sh(f"userdel bob; test ! -e {history}")
        assert check_passes(), guest.sh("journalctl -t crooked-passwd")

        guest.sh("echo 'auth required pam_unix.so' >/etc/pam.d/drifted")
        guest.sh("date -s '+2 days'")
        wait_for(guest, "systemctl is-failed crooked-check.service")
        assert "/etc/pam.d/drifted" in guest.sh("journalctl --sync; journalctl -t crooked-passwd")

        guest.sh("rm /etc/pam.d/drifted")
        assert check_passes()


@pytest.mark.only_with("plain")
def test_a_change_of_authselects_selection_starts_the_unit_that_follows_it(guest):
    last_run = "systemctl show -P ExecMainExitTimestampMonotonic crooked-authselect.service"
    assert "crooked-authselect.path" in guest.sh("systemctl show -P Wants paths.target")
    assert guest.sh("systemctl show -P ConditionResult crooked-authselect.path") == "no"
    try:
        guest.sh("echo 'auth required pam_crooked.so' >/etc/pam.d/system-auth")
        guest.sh("mkdir /etc/authselect; systemctl start crooked-authselect.path")
        assert guest.sh(last_run) == "0"
        # authselect writes a new file and renames it.
        guest.sh("cd /etc/authselect; echo sssd >new; mv new authselect.conf")
        wait_for(guest, f"{last_run} | grep -vx 0")
        assert guest.sh("systemctl show -P Result crooked-authselect.service") == "success"
    finally:
        guest.sh("systemctl stop crooked-authselect.path; rm -r /etc/authselect /etc/pam.d/system-auth")


def test_the_service_enrols_on_a_protected_host_and_gives_hashes_back_on_leaving(guest):
    guest.enroll("root", ROOT, "--retire-unix")
    guest.sh("crooked-passwd --protect")
    label = guest.sh("ls -Zl /etc/shadow | cut -d' ' -f1,3-5")
    logins = {"dan": dovecot_lets_in, "pat": polkit_lets_in, "liz": locker_unlocks}
    for name, lets_in in logins.items():
        guest.add_user(name, OLD)
        wake_service(guest)
        assert lets_in(guest, name, OLD), name
        assert guest.field(name).startswith("*crooked*"), name

    guest.sh("crooked-passwd --unprotect")
    for name, lets_in in logins.items():
        wake_service(guest)
        assert lets_in(guest, name, OLD), name
        assert guest.field(name).startswith("$"), name
    assert guest.log_in("root", ROOT)
    assert guest.field("root").startswith("$")
    guest.sh("crooked-passwd --unprotect")  # a login leaves the drop-ins to the tool
    assert "crooked-sulogin" not in guest.sh("systemctl cat rescue.service")
    assert guest.sh("ls -Zl /etc/shadow | cut -d' ' -f1,3-5") == label


@pytest.mark.only_with("selinux")
def test_removal_stops_the_service_and_installing_starts_the_socket(confinement, fresh_disk, boot):
    with fresh_disk() as disk, boot(confinement, "removal", disk) as guest:
        guest.run("systemctl is-system-running --wait")
        guest.sh("systemctl start crooked.service; dpkg -r crooked")
        assert (
            guest.sh("systemctl list-units --all --plain --no-legend 'crooked*'; find /etc/systemd /run -name 'crooked*'") == ""
        )
        guest.sh("dpkg -i /root/crooked.deb")
        assert json.loads(guest.run("crooked-passwd --check --json").out)["crookedd"]["answers"]
