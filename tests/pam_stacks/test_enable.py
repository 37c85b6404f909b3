"""crooked-passwd --enable and --disable, with Debian's pam-auth-update."""

import json
import re

import pytest
from harness import layers
from harness.stacks import host_findings, ours
from harness.ways import set_protection

NEW = "fresh zebra 7"


@pytest.fixture
def host(start_host):
    """The package is installed, and nobody is enrolled."""
    with start_host(layers.installed) as host:
        yield host


def switch(host, *words):
    return json.loads(host.run("crooked-passwd", *words, "--json").ok())


def state(host):
    return host.sh(
        "find /etc/pam.d /var/lib/pam /var/cache/debconf/config.dat -type f -printf '%p %m ' -exec cksum {} ';' | sort"
    )


def unix_passwords_work(host):
    changed = host.pam("bob", "change", ["old bob", NEW, NEW], ruid=host.uid("bob")).result == 0
    return changed and host.works("bob", NEW) and not host.works("bob", "old bob")


@pytest.mark.quick
def test_the_lines_go_and_come_back_and_a_second_run_changes_nothing(host):
    for action, words in (("--disable", 0), ("--enable", 2)):
        before = state(host)
        plan = switch(host, action, "--dry-run")
        assert state(host) == before
        assert plan["changed"]
        assert plan["manager"] == "pam-auth-update"
        assert switch(host, action) == {**plan, "dry_run": False}
        assert [host.path(stack["path"]).read_text() for stack in plan["stacks"]] == [stack["text"] for stack in plan["stacks"]]
        assert host.sh("cat /etc/pam.d/common-auth /etc/pam.d/common-password").count("pam_crooked.so") == words
        assert host.sh("stat -c %a /etc/pam.d/common-auth") == "644\n"
        after = state(host)
        assert not switch(host, action)["changed"]
        assert state(host) == after
    host.run("crooked-passwd", "--protect").ok()
    assert host.works("alice", "old alice")
    assert "module-enabled" in host.syslog()


def test_disable_refuses_while_an_account_needs_the_module(host):
    host.enroll("alice", "right horse")
    before = state(host)
    result = host.run("crooked-passwd", "--disable")
    assert result.status == 1
    assert "alice" in result.err
    assert "--unprotect" in result.err
    assert state(host) == before
    host.sh("crooked-passwd --protect")
    assert "the host is protected" in host.run("crooked-passwd", "--disable").err
    host.sh("crooked-passwd --unprotect")
    assert host.works("alice", "right horse")
    assert host.works("bob", "old bob")
    assert switch(host, "--disable")["changed"]
    assert host.works("alice", "right horse")
    assert unix_passwords_work(host)


@pytest.mark.parametrize(
    "edit",
    [
        "sed -i '/^# here are the per-package/a auth [success=3 default=ignore] pam_succeed_if.so user = alice' /etc/pam.d/common-auth",
        "sed -i /pam_crooked/d /etc/pam.d/common-password",
    ],
    ids=["a jump over our line", "our line deleted"],
)
def test_disable_mends_stacks_that_pam_auth_update_no_longer_writes(host, edit):
    host.sh(edit)
    host.service("ftp", ours("auth", 1), "auth required pam_unix.so", "auth required pam_permit.so")
    host.service("mail", "auth required pam_crooked.so store=/srv/mail")
    opens_to_alice = host.works("alice", "wrong")
    assert switch(host, "--disable")["changed"]
    assert host.sh("grep -l '^[^#]*pam_crooked' /etc/pam.d/*") == "/etc/pam.d/mail\n"
    assert host.works("alice", "wrong") == opens_to_alice
    assert unix_passwords_work(host)
    assert [host.pam("bob", "auth", [word], "ftp").result == 0 for word in (NEW, "wrong")] == [True, False]


def add_jumps_into_the_shared_stack(host, lines_of_ours):
    """alice's logins jump to pam_deny in the service "barred", and to pam_permit in "trusted"."""
    for service, jump in (("barred", 1), ("trusted", 2)):
        host.service(
            service,
            f"auth [success={jump + lines_of_ours} default=ignore] pam_succeed_if.so user = alice",
            "@include common-auth",
        )
    host.service("borrower", "account include barred")  # this does not make barred's auth rules a mere part


def jumps_land_as_written(host):
    logins = [
        ("alice", "old alice", "barred"),
        ("alice", "wrong", "trusted"),
        ("bob", "old bob", "barred"),
        ("bob", "wrong", "trusted"),
    ]
    return [host.pam(user, "auth", [word], service).result == 0 for user, word, service in logins] == [False, True, True, False]


def test_a_jump_from_a_service_into_the_shared_stack_keeps_its_target(host):
    add_jumps_into_the_shared_stack(host, 1)
    assert jumps_land_as_written(host)
    host.sh("pam-auth-update --disable crooked")
    assert host.pam("alice", "auth", ["wrong"], "barred").result == 0  # pam-auth-update alone opens the service
    host.sh("pam-auth-update --enable crooked")
    before = host.sh("cat /etc/pam.d/barred /etc/pam.d/trusted")
    for action in ("--disable", "--enable"):
        assert "/etc/pam.d/barred" in [stack["path"] for stack in switch(host, action)["stacks"]]
        assert jumps_land_as_written(host)
        assert not switch(host, action)["changed"]
    assert host.sh("cat /etc/pam.d/barred /etc/pam.d/trusted") == before


def test_a_jump_keeps_its_target_in_a_service_that_only_includes_its_auth_rules(host):
    host.service("gate", "auth [success=2 default=ignore] pam_succeed_if.so user = alice")
    host.service("barred", "@include gate", "@include common-auth", "account required pam_permit.so")
    host.service("borrower", "account include barred")
    host.sh("crooked-passwd --disable")
    assert host.pam("alice", "auth", ["wrong"], "barred").result != 0
    assert host.pam("bob", "auth", ["old bob"], "barred").result == 0


def test_a_later_pam_auth_update_does_not_enable_the_module_that_the_package_left_off(bare_host):
    host = bare_host
    host.sh(
        "sed -i '/^# here are the per-package/i auth [success=2 default=ignore] pam_succeed_if.so user = alice' /etc/pam.d/common-auth"
    )
    assert "crooked-passwd --enable" in host.install_deb().ok()
    host.sh("pam-auth-update --package")
    assert host.works("alice", "trusted without a password")
    assert host.works("bob", "old bob")


def test_the_package_moves_no_jump_when_it_comes_or_goes(bare_host):
    host = bare_host
    add_jumps_into_the_shared_stack(host, 0)
    assert "crooked-passwd --enable" in host.install_deb().ok()
    assert jumps_land_as_written(host)
    host.sh("pam-auth-update --package")
    assert jumps_land_as_written(host)
    assert switch(host, "--enable")["changed"]
    assert jumps_land_as_written(host)
    refusal = host.run("dpkg", "--purge", "crooked")
    assert refusal.status != 0
    assert "/etc/pam.d/barred" in refusal.err
    assert jumps_land_as_written(host)
    host.sh("crooked-passwd --disable; dpkg --purge crooked")
    assert jumps_land_as_written(host)


def lengthen_a_jump_for_faillock(host):
    edits = "-e s/success=1/success=2/ -e '/the fallback if no module/a auth [default=die] pam_faillock.so authfail'"
    host.sh(f"mkdir -p /run/faillock; sed -i {edits} /etc/pam.d/common-auth")


def test_a_jump_that_was_lengthened_for_faillock_survives_install_upgrade_and_purge(bare_host):
    """pam-auth-update does not take this for an edit by hand, and would send pam_unix's success to pam_deny."""
    host = bare_host
    lengthen_a_jump_for_faillock(host)
    assert "crooked-passwd --enable" in host.install_deb().ok()
    assert host.works("bob", "old bob")
    assert switch(host, "--enable")["changed"]
    assert not switch(host, "--enable")["changed"]
    host.enroll("alice", "right horse")
    host.install_deb().ok()
    assert host.works("alice", "right horse")
    assert host.works("bob", "old bob")
    host.sh("crooked-passwd --remove --lock alice")
    assert "/etc/pam.d/common-auth" in host.run("dpkg", "--purge", "crooked").err
    host.sh("crooked-passwd --disable; dpkg --purge crooked")
    assert unix_passwords_work(host)
    host.sh("pam-auth-update --package")
    assert not host.works("bob", NEW)


@pytest.mark.parametrize("order", [list, reversed], ids=["as printed", "in reverse"])
def test_the_remedies_of_check_keep_a_jump_that_was_lengthened_for_faillock(bare_host, order):
    host = bare_host
    lengthen_a_jump_for_faillock(host)
    host.install_deb().ok()
    found = json.loads(host.run("crooked-passwd", "--check", "--json").out)["findings"]
    remedies = [finding["remedy"] for finding in found if finding["subject"].startswith("/etc/pam.d/common-")]
    assert len(remedies) == 2
    for remedy in order(remedies):
        host.sh(remedy)
    host.enroll("alice", "right horse")
    assert host.works("alice", "right horse")
    assert host.works("bob", "old bob")
    assert not host.works("alice", "wrong")
    assert host.sh("grep -c pam_crooked /etc/pam.d/common-auth /etc/pam.d/common-password").count(":1\n") == 2


def test_the_package_moves_no_jump_when_its_trial_fails(bare_host):
    host = bare_host
    lengthen_a_jump_for_faillock(host)
    host.install_deb().ok()
    host.sh("crooked-passwd --enable; mount -t tmpfs -o ro none /tmp")
    assert "trial of the change has failed" in host.install_deb().ok()
    assert host.works("bob", "old bob")
    refusal = host.run("dpkg", "--purge", "crooked")
    assert refusal.status != 0
    assert "/tmp" in refusal.err
    assert host.works("bob", "old bob")


@pytest.mark.parametrize("mode", ["644", "755"])
def test_a_package_whose_tool_is_broken_can_be_removed_by_the_command_that_it_prints(bare_host, mode):
    """An empty file that may be executed exits with 0, which must not count as an answer."""
    host = bare_host
    host.install_deb().ok()
    host.sh(f": >/usr/sbin/crooked-passwd; chmod {mode} /usr/sbin/crooked-passwd")
    refusal = host.run("dpkg", "--purge", "crooked")
    assert refusal.status != 0
    assert host.works("bob", "old bob")
    host.sh(re.search("'(pam-auth-update .*?)'", refusal.err)[1] + "; dpkg --purge crooked")
    assert unix_passwords_work(host)


def test_a_package_that_never_enabled_its_module_can_be_removed(bare_host):
    host = bare_host
    lengthen_a_jump_for_faillock(host)
    host.sh("sed -i 's/obscure yescrypt/obscure sha512 remember=5/' /etc/pam.d/common-password")
    host.install_deb().ok()
    host.sh("dpkg --purge crooked")
    assert host.works("bob", "old bob")


def test_no_removal_from_a_protected_host_moves_a_jump(host):
    add_jumps_into_the_shared_stack(host, 1)
    host.sh("crooked-passwd --protect")
    for user in ("alice", "bob"):
        host.run("crooked-passwd", "--remove", "--stdin", user, stdin=f"old {user}").ok()
    assert "/etc/pam.d/barred" in host.run("dpkg", "--purge", "crooked").err
    assert jumps_land_as_written(host)
    assert "/etc/pam.d/barred" in host.sh("CROOKED_FORCE_REMOVE=1 dpkg --purge crooked 2>&1")
    assert not host.path("/usr/sbin/crooked-passwd").exists()
    assert jumps_land_as_written(host)


def turn_pam_unix_off(host):
    """One more profile is turned on, because pam-auth-update goes back to its defaults when none is left."""
    profile = "Name: harmless\nDefault: no\nPriority: 0\nSession-Type: Additional\nSession:\n\toptional pam_env.so\n"
    host.path("/usr/share/pam-configs/harmless").write_text(profile)
    host.sh("pam-auth-update --disable unix --enable harmless")


def test_an_upgrade_keeps_our_own_lengthened_jump_where_pam_unix_is_off(host):
    host.enroll("alice", "right horse")
    turn_pam_unix_off(host)
    lengthen_a_jump_for_faillock(host)
    host.install_deb().ok()
    assert [host.pam("alice", "auth", [word]).result == 0 for word in ("right horse", "wrong")] == [True, False]

    # The removal would turn pam_unix on with a jump that is too short.
    host.sh("crooked-passwd --remove --lock alice")
    for state_of_host in ("off", "protected"):
        set_protection(host, state_of_host)
        refusal = host.run("dpkg", "--purge", "crooked")
        assert refusal.status != 0
        assert "no password would get in" in refusal.err


def test_disable_refuses_where_the_module_is_the_only_one_that_checks_passwords(host):
    turn_pam_unix_off(host)
    before = state(host)
    result = host.run("crooked-passwd", "--disable")
    assert result.status == 1
    assert "a wrong password would get in" in result.err
    assert state(host) == before


def test_disable_never_closes_a_service(host):
    host.service("ftp", "auth sufficient pam_crooked.so", "auth optional pam_unix.so", "auth required pam_deny.so")
    before = state(host)
    result = host.run("crooked-passwd", "--disable")
    assert result.status == 1
    assert "/etc/pam.d/ftp" in result.err
    assert state(host) == before


@pytest.mark.parametrize(
    "rest",
    ["auth required pam_env.so", "auth optional pam_unix.so\nauth required pam_permit.so"],
    ids=["no pam_unix", "optional"],
)
def test_disable_never_opens_a_service(host, rest):
    host.service("ftp", "auth required pam_crooked.so", rest)
    before = state(host)
    result = host.run("crooked-passwd", "--disable")
    assert result.status == 1
    assert "/etc/pam.d/ftp:1" in result.err
    assert state(host) == before


def test_enable_prints_the_lines_for_stacks_that_were_edited_by_hand(host):
    host.sh(
        "crooked-passwd --disable; sed -i '/^# here are the per-package/a auth required pam_shells.so' /etc/pam.d/common-auth"
    )
    before = state(host)
    result = host.run("crooked-passwd", "--enable", "--json")
    assert result.status == 1
    assert "by hand" in result.err
    assert state(host) == before
    for finding in json.loads(result.out)["findings"]:
        host.sh(finding["remedy"])
    assert host_findings(host) == []
    assert not switch(host, "--enable")["changed"]


def test_enable_leaves_other_services_and_lost_options_to_be_mended(host):
    host.sh("crooked-passwd --disable; sed -i 's/pam_unix.so/& minlen=12/' /etc/pam.d/common-password")
    host.service("ftp", "auth required pam_unix.so")
    outcome = switch(host, "--enable")
    assert outcome["changed"]
    assert sorted(finding["kind"] for finding in outcome["findings"]) == [
        "service-option-lost",
        "service-unprotected",
    ]


def test_enable_changes_nothing_if_the_module_does_not_load(host):
    host.sh(r"crooked-passwd --disable; sed -i 's/pam_get_authtok/pam_got_authtok/' /usr/lib/*/security/pam_crooked.so")
    before = state(host)
    result = host.run("crooked-passwd", "--enable", "--json")
    assert (result.status, state(host)) == (1, before)
    assert "service-not-loaded" in [finding["kind"] for finding in json.loads(result.out)["findings"]]


@pytest.mark.parametrize("ending, status", [("exit 0", 1), ("echo disk full; exit 1", 3)], ids=["an unsound result", "a failure"])
def test_everything_is_put_back_after_a_bad_run(host, ending, status):
    """This pam-auth-update passes its rehearsal, and then spoils the real stack."""
    host.sh("crooked-passwd --disable; mv /usr/sbin/pam-auth-update /usr/sbin/real-update")
    host.path("/usr/sbin/pam-auth-update").write_text(
        "#!/bin/sh\n# It knows '--root' and '--disable'.\n/usr/sbin/real-update \"$@\"\n[ $# = 2 ] || exit 0\n"
        f"sed -i 's/success=2/success=1/' /etc/pam.d/common-auth\n{ending}\n"
    )
    host.sh("chmod 755 /usr/sbin/pam-auth-update")
    files = "cksum /etc/pam.d/* /var/lib/pam/*"
    before = host.sh(files)
    assert host.run("crooked-passwd", "--enable").status == status
    assert host.sh(files) == before
    assert unix_passwords_work(host)
