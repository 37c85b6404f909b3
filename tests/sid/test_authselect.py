"""crooked-passwd --enable and --disable with the real authselect, which only Debian sid packages."""

import json
import re

import pytest
from harness import layers
from harness.logins import su
from harness.stacks import host_findings
from harness.whole_stack import CHANGES, LOGINS, NEW, differences, give_twins_one_password, unlisted

PROFILES = ["local", "sssd", "winbind"]  # Debian builds authselect without "nis"
STACKS = ["system-auth", "password-auth", "switchable-auth"]
GROUPS = ("auth", "account", "password")


@pytest.fixture
def host(start_host):
    """As on Fedora, every service gets its rules from authselect's system-auth. Nobody is enrolled."""
    with start_host(layers.installed, "sid") as host:
        host.sh("mkdir -p /etc/authselect/custom /run/faillock; authselect select --force local; rm /etc/pam.d/common-*")
        host.sh(
            r"sed -i -E 's/^@include common-([a-z]+).*/\1 include system-auth/' $(grep -rl common- /etc/pam.d /usr/lib/pam.d)"
        )
        host.sh("grep -rl pam_unix_ng /etc/pam.d /usr/lib/pam.d | xargs -r rm")
        host.sh("cd /usr/lib/*/security; ln -s pam_sepermit.so pam_selinux_permit.so")  # the name in switchable-auth
        yield host


def switch(host, *words):
    return json.loads(host.run("crooked-passwd", *words, "--json").ok())


def state(host):
    return host.sh("find /etc/authselect -printf '%p %m\n' -type f -exec cksum {} + | sort")


def rules(text):
    return [line.split() for line in text.splitlines() if line.strip() and not line.startswith("#")]


def features_of(host, profile):
    """Those that have a part in an auth or password rule, or in a whole file."""
    text = host.sh(f"cd /usr/share/authselect/default/{profile}; cat {' '.join(STACKS)}")
    lines = [line for line in text.splitlines() if re.match(r"-?(auth|password)|\{", line)]
    return sorted({name for line in lines for name in re.findall(r'"([\w-]+)"', line)})


def outcomes(host, user, password):
    """Whether each stack takes a wrong and the right password."""
    host.sh("rm -f /run/faillock/*")
    return [[host.pam(user, "auth", [typed] * 2, stack).result == 0 for typed in ("wrong", password)] for stack in STACKS]


@pytest.mark.parametrize("profile", PROFILES)
def test_each_feature_of_a_stock_profile_treats_an_enrolled_account_as_before(host, profile):
    """The features are selected after --enable, so one derived profile has to be right for them all."""
    features = features_of(host, profile)
    choices = [[], *([feature] for feature in features), [name for name in features if "smartcard" not in name]]
    host.sh(f"authselect select {profile}")
    assert switch(host, "--enable")["profile"] == "custom/crooked"
    host.enroll("alice", "right horse")
    admitted = 0
    for choice in choices:
        host.run("authselect", "select", profile, *choice).ok()
        before = outcomes(host, "bob", "old bob")
        planned = switch(host, "--enable", "--dry-run")["stacks"]
        host.run("authselect", "select", "custom/crooked", *choice).ok()
        assert planned, choice
        assert all(rules(stack["text"]) == rules(host.path(stack["path"]).read_text()) for stack in planned), choice
        assert [finding for finding in host_findings(host) if finding["severity"] != "note"] == [], choice
        assert outcomes(host, "alice", "right horse") == outcomes(host, "bob", "old bob") == before, choice
        admitted += before[0] == [False, True]

        change = host.pam("alice", "change", ["right horse", NEW, NEW], "system-auth", ruid=host.uid("alice"))
        assert change.result == 0, choice
        assert host.field("alice").startswith("*crooked*"), choice
        host.run("crooked-passwd", "--verify", "--stdin", "alice", stdin=NEW).ok()
        host.sh("rm -f /etc/crooked/history/*")
        host.enroll("alice", "right horse")
    assert admitted >= len(choices) - 2
    assert len(features) >= 8


def test_the_fedora_guide_protects_a_host_and_leaves_it_as_it_was(host):
    host.sh("authselect select sssd with-faillock with-pwhistory with-switchable-auth")
    before = state(host)
    plan = switch(host, "--enable", "--dry-run")
    assert state(host) == before
    assert len(plan["stacks"]) == 3
    host.sh("crooked-passwd --enable; crooked-passwd --protect; authselect check")
    assert host.sh("authselect current --raw") == "custom/crooked with-faillock with-pwhistory with-switchable-auth\n"
    assert su(host, "alice", "old alice")
    assert not su(host, "alice", "wrong")
    assert host.field("alice").startswith("*crooked*")

    enabled = state(host)
    assert not switch(host, "--enable")["changed"]
    assert host.run("crooked-passwd", "--disable").status == 1
    assert state(host) == enabled

    host.sh("crooked-passwd --unprotect")
    assert su(host, "alice", "old alice")
    assert su(host, "bob", "old bob")
    assert switch(host, "--disable")["profile"] == "sssd"
    assert not switch(host, "--disable")["changed"]
    assert state(host) == before
    assert su(host, "alice", "old alice")


def test_check_notices_a_change_to_the_base_profile_and_its_remedy_takes_it_in(host):
    host.sh("crooked-passwd --enable")
    assert host_findings(host) == []
    host.sh("sed -i '1i auth optional pam_echo.so updated' /usr/share/authselect/default/local/system-auth")
    (finding,) = host_findings(host)
    assert (finding["kind"], finding["severity"]) == ("service-profile-outdated", "warning")
    host.sh(finding["remedy"])
    assert host_findings(host) == []
    assert host.pam("bob", "auth", ["old bob"]).of("info") == ["updated"]


def test_the_remedy_for_a_changed_base_runs_although_our_profile_was_edited(host):
    host.sh("crooked-passwd --enable; echo '# mine' >>/etc/authselect/custom/crooked/system-auth; authselect apply-changes")
    host.sh("sed -i '1i auth optional pam_echo.so updated' /usr/share/authselect/default/local/system-auth")
    (finding,) = host_findings(host)
    host.sh(finding["remedy"])
    assert host_findings(host) == []
    assert "# mine" in host.path("/etc/authselect/custom/crooked/system-auth").read_text()


def test_a_lost_option_is_mended_in_the_profile(host):
    host.sh(
        "authselect select local with-pwhistory; crooked-passwd --enable; echo 'remember = 24' >>/etc/security/pwhistory.conf"
    )
    host.sh(host_findings(host)[0]["remedy"] + "; authselect apply-changes")
    assert host_findings(host) == []
    assert "remember=24" in host.path("/etc/authselect/system-auth").read_text()


def test_edits_by_hand_are_never_lost(host):
    host.sh("echo 'auth optional pam_echo.so mine' >>/etc/authselect/system-auth")
    before = state(host)
    result = host.run("crooked-passwd", "--enable")
    assert result.status == 1
    assert "/etc/pam.d/system-auth" in result.err
    assert state(host) == before

    edited = "/etc/authselect/custom/crooked/system-auth"
    host.sh(f"authselect apply-changes; crooked-passwd --enable; echo '# mine' >>{edited}; authselect apply-changes")
    assert not switch(host, "--enable")["changed"]
    host.sh("echo '# updated' >>/usr/share/authselect/default/local/system-auth")
    before = state(host)
    refusal = host.run("crooked-passwd", "--enable")
    assert refusal.status == 1
    assert "edited by hand" in refusal.err
    assert state(host) == before
    host.sh(re.search("run '(.*)'", refusal.err)[1])
    assert host.sh("authselect current --raw").strip() == "custom/crooked-2"
    host.sh("crooked-passwd --disable")
    assert host.sh("ls /etc/authselect/custom") == "crooked\n"
    assert "# mine" in host.path(edited).read_text()


def test_disable_deletes_only_the_files_that_enable_made(host):
    host.sh("crooked-passwd --enable; cd /etc/authselect/custom/crooked; mkdir drafts; touch .notes; crooked-passwd --disable")
    assert host.sh("ls -A /etc/authselect/custom/crooked") == ".notes\ndrafts\n"


def test_a_jump_from_a_service_into_system_auth_keeps_its_target(host):
    auth = [rule for rule in rules(host.path("/etc/authselect/system-auth").read_text()) if rule[0] == "auth"]
    to_deny = [rule[2] for rule in auth].index("pam_deny.so")
    host.service("barred", f"auth [success={to_deny} default=ignore] pam_succeed_if.so user = alice", "auth include system-auth")
    for action in ("--enable", "--disable"):
        assert "/etc/pam.d/barred" in [stack["path"] for stack in switch(host, action)["stacks"]]
        assert [host.pam(user, "auth", [f"old {user}"], "barred").result == 0 for user in ("alice", "bob")] == [False, True]


@pytest.mark.parametrize("action", ["--enable", "--disable"])
def test_a_selected_feature_that_an_update_has_dropped_is_left_out(host, action):
    host.sh("authselect select sssd with-faillock with-mkhomedir; crooked-passwd --enable")
    host.sh("sed -i /with-mkhomedir/d /usr/share/authselect/default/sssd/*")
    result = host.run("crooked-passwd", action)
    assert result.status == 0
    assert "no longer has the feature with-mkhomedir" in result.err
    assert host.sh("authselect check >/dev/null; authselect current --raw").split()[1:] == ["with-faillock"]


def test_with_no_profile_selected_the_advice_of_enable_leads_on(host):
    host.sh(
        "for file in /etc/pam.d/*-auth /etc/pam.d/postlogin /etc/nsswitch.conf; do cp --remove-destination $(realpath $file) $file; done"
    )
    host.sh("find /etc/authselect -maxdepth 1 -type f -delete")
    refusal = host.run("crooked-passwd", "--enable")
    assert refusal.status == 1
    host.sh(re.search("Run '(authselect .*?)'", refusal.err)[1] + "; crooked-passwd --enable; crooked-passwd --protect")
    assert su(host, "alice", "old alice")


FOLLOW = "/usr/libexec/crooked/follow-authselect"


def test_our_lines_come_back_after_realm_join_but_not_after_disable(host):
    host.sh("crooked-passwd --enable; crooked-passwd --protect; authselect select sssd with-mkhomedir --force")
    assert not su(host, "alice", "old alice")
    host.sh(FOLLOW)
    assert su(host, "alice", "old alice")
    assert not su(host, "alice", "wrong")
    assert host.sh("authselect current --raw").split() == ["custom/crooked", "with-mkhomedir"]
    assert "pam_sss" in host.sh("cat /etc/pam.d/system-auth")

    host.sh("crooked-passwd --unprotect")
    assert su(host, "alice", "old alice")
    assert su(host, "bob", "old bob")
    host.sh(f"crooked-passwd --disable; {FOLLOW}")
    assert host.sh("authselect current --raw").split() == ["sssd", "with-mkhomedir"]


def test_our_lines_are_not_put_back_unattended_where_a_services_jump_would_change(host):
    host.sh("crooked-passwd --enable; crooked-passwd --protect; authselect select sssd --force")
    auth = [rule for rule in rules(host.path("/etc/authselect/system-auth").read_text()) if rule[0] == "auth"]
    host.service(
        "barred", f"auth [success={len(auth) - 1} default=ignore] pam_succeed_if.so user = alice", "auth include system-auth"
    )
    before = state(host)
    result = host.run(FOLLOW)
    assert result.status == 1
    assert "/etc/pam.d/barred" in result.err
    assert state(host) == before


def test_a_feature_that_is_enabled_while_enable_plans_is_not_lost(host):
    host.sh("mv /usr/bin/authselect /usr/bin/real-authselect")
    script = '[ "$1" != list-features ] || real-authselect enable-feature with-faillock\nexec real-authselect "$@"'
    host.path("/usr/bin/authselect").write_text(f"#!/bin/sh\n{script}\n")
    host.sh("chmod 755 /usr/bin/authselect")
    assert "has just changed" in host.run("crooked-passwd", "--enable").err
    assert host.sh("authselect check >/dev/null; authselect current --raw").split()[1:] == ["with-faillock"]


def wrap_authselect(host, selecting):
    """In `selecting`, which replaces "authselect select", the real program is real-authselect."""
    host.sh("mv /usr/bin/authselect /usr/bin/real-authselect")
    host.path("/usr/bin/authselect").write_text(f'#!/bin/sh\n[ "$1" = select ] || exec real-authselect "$@"\n{selecting}\n')
    host.sh("chmod 755 /usr/bin/authselect")


@pytest.mark.parametrize("signal, is_finished", [("TERM", True), ("KILL", False)])
def test_an_interrupted_update_is_finished_or_still_reported(host, signal, is_finished):
    host.sh(
        "crooked-passwd --enable; sed -i '1i auth optional pam_echo.so updated' /usr/share/authselect/default/local/system-auth"
    )
    wrap_authselect(host, f'kill -{signal} $PPID; [ {signal} = KILL ] || exec real-authselect "$@"')
    assert host.run("crooked-passwd", "--enable").status != 0
    assert host.pam("bob", "auth", ["old bob"]).of("info") == ["updated"] * is_finished
    assert [finding["kind"] for finding in host_findings(host)] == ["service-profile-outdated"] * (not is_finished)


def test_the_links_are_put_back_if_authselect_fails_while_it_makes_them(host):
    wrap_authselect(host, "rm /etc/pam.d/system-auth /etc/nsswitch.conf; exit 1")
    assert host.run("crooked-passwd", "--enable").status == 3
    assert host.run("authselect", "check").status == 0
    assert host.works("bob", "old bob")


def test_a_profile_made_by_the_guide_of_0_2_0_gets_the_file_that_it_missed(host):
    host.sh("authselect create-profile crooked --base-on sssd; cd /etc/authselect/custom/crooked")
    line = "[success=done user_unknown=ignore module_unknown=ignore default=bad] pam_crooked.so"
    edits = rf"-e '/^auth.*pam_unix/i auth {line}' -e '/^password.*pam_unix/i password {line} use_authtok' -e '/^auth.*pam_localuser/{{s/default=2/default=3/;s/default=1/default=2/}}'"
    host.sh(
        f"cd /etc/authselect/custom/crooked; sed -i {edits} system-auth password-auth; authselect select custom/crooked with-switchable-auth"
    )
    assert [finding["kind"] for finding in host_findings(host)] == ["service-unprotected"]
    assert [stack["path"] for stack in switch(host, "--enable")["stacks"]] == ["/etc/authselect/switchable-auth"]
    assert host_findings(host) == []


def test_everything_is_put_back_if_authselect_leaves_an_unsound_stack(host):
    wrap_authselect(host, 'real-authselect "$@" && sed -i /pam_crooked/s/=done/=ok/ /etc/authselect/system-auth')
    before = state(host)
    result = host.run("crooked-passwd", "--enable")
    assert result.status == 1
    assert "service-locks-out" in result.err
    assert state(host) == before
    assert host.run("authselect", "check").status == 0


@pytest.mark.parametrize("profile", ["local with-faillock", "sssd"])
def test_a_program_sees_the_same_through_authselects_stacks(host, profile):
    host.sh(f"authselect select {profile}; cp /etc/authselect/system-auth /tmp/stock; crooked-passwd --enable")
    host.enroll("alice", "right horse")
    host.sh("cp /tmp/stock /etc/pam.d/stock")
    give_twins_one_password(host)
    assert unlisted(differences(host, "stock", "system-auth", LOGINS | CHANGES)) == []
