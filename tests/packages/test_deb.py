"""The life of the deb on a host. Nobody is locked out at any step."""

import json
import re

import pytest
from harness.host import product_deb
from harness.packages import cell_users, current_r, dead_links, finding_kinds, rescue_drop_ins
from harness.pam import Pam
from harness.unix import SETTINGS

pytestmark = pytest.mark.plain_build


def stack(host):
    return host.sh("cat /etc/pam.d/common-*")


def test_install_reinstall_refused_removal_removal_and_purge(bare_host):
    host, before = bare_host, stack(bare_host)

    def logins_work(alice):
        return host.works("alice", alice) and host.works("bob", "old bob") and not host.works("alice", "wrong")

    assert "not enabled" not in host.install_deb().ok()
    assert logins_work("old alice")
    assert not host.path("/etc/crooked").exists()
    assert host.pam("bob", "auth", ["old bob"], uid=host.uid("bob")).result == Pam.SUCCESS
    assert re.search(r"auth\s+\[success=2 .*default=bad\]\s+pam_crooked.so stock_codes\s*\nauth.*pam_unix", stack(host))
    host.enroll("alice", "right horse")
    r = current_r(host)
    host.install_deb().ok()
    assert logins_work("right horse")
    assert current_r(host) == r

    for action in ("--remove", "--purge"):
        refusal = host.run("dpkg", action, "crooked")
        assert refusal.status != 0
        assert logins_work("right horse")
        assert all(
            word in refusal.err for word in ("    alice\n", "--unprotect", "--remove --all --lock", "CROOKED_FORCE_REMOVE")
        )
    host.run("crooked-passwd", "--remove", "--stdin", "alice", stdin="unix again").ok()
    assert logins_work("unix again")
    host.sh("dpkg --remove crooked")
    assert logins_work("unix again")
    assert stack(host) == before
    host.sh("echo alice:changed | chpasswd; dpkg --purge crooked")
    assert logins_work("changed")
    assert not host.path("/etc/crooked").exists()
    assert not host.path("/var/lib/crooked").exists()


def test_a_host_with_200_users_gets_a_short_refusal_and_its_commands_lead_out(bare_host):
    host, before = bare_host, stack(bare_host)
    host.install_deb().ok()
    host.sh(f"usermod -p '{host.field('bob')}' root")
    host.sh("seq 200 | sed 's|.*|user&:x:20&:100::/:/bin/sh|' >> /etc/passwd")
    host.sh(f"seq 200 | sed 's|.*|user&:{host.field('bob')}:20000::::::|' >> /etc/shadow")
    host.sh("crooked-passwd --protect")
    refusal = host.run("dpkg", "--purge", "crooked")
    assert refusal.status != 0
    assert "and 198 more" in refusal.err
    assert refusal.err.count("\n") < 20

    drain, lock_the_rest = re.findall(r"'(crooked-passwd .*?)'", refusal.err)
    host.sh(drain)
    assert host.works("root", "old bob")
    assert host.works("alice", "old alice")
    host.sh(lock_the_rest)
    host.sh("dpkg --purge crooked")
    assert host.works("root", "old bob")
    assert host.works("alice", "old alice")
    assert not host.works("user7", "old bob")
    assert stack(host) == before
    assert not host.path("/etc/crooked").exists()
    assert not rescue_drop_ins(host)
    assert not host.path("/var/lib/crooked").exists()


def test_a_refused_autoremove_keeps_the_libraries_that_only_crooked_needs(host):
    """apt lets dpkg ignore dependencies, and dnf erases such libraries after the same refusal."""
    host.sh("dpkg --purge --force-depends libpam-pwquality libpwquality-dev")
    host.path("/var/lib/apt/extended_states").write_text(
        f"Package: libpwquality1\nArchitecture: {host.sh('dpkg --print-architecture')}Auto-Installed: 1\n"
    )
    settings = [f"Dir::Etc::{source}=/dev/null" for source in ("SourceList", "SourceParts")]
    # From Debian 13 on, a weak dependency of systemd's would keep the library.
    settings += [f"APT::AutoRemove::{kind}Important=false" for kind in ("Recommends", "Suggests")]
    refusal = host.run("apt-get", "-y", *(f"-o{setting}" for setting in settings), "autoremove", "--purge", "crooked")
    assert refusal.status != 0
    assert "libpwquality1*" in refusal.out
    assert "The package was not removed" in refusal.out + refusal.err
    assert host.sh("dpkg-query -W -f '${db:Status-Status} ' crooked libpwquality1") == "installed installed "
    assert host.works("alice", "right horse")
    assert "alice" in host.sh("crooked-passwd --list")


def test_a_forced_removal_leaves_the_rescue_console_no_missing_program(host):
    host.enroll("root", "new root", "--retire-unix")
    assert rescue_drop_ins(host)
    assert host.run("dpkg", "--remove", "crooked").status != 0
    assert rescue_drop_ins(host)
    host.run("dpkg", "--remove", "crooked", env={"CROOKED_FORCE_REMOVE": "1"}).ok()
    assert not rescue_drop_ins(host)
    for mode in ("rescue", "emergency"):
        # The stock command, which may be forced, must not come back while root has a marker.
        commands = re.findall(r"^ExecStart=(.*)", host.sh(f"systemd-analyze cat-config systemd/system/{mode}.service"), re.M)
        assert commands[-2] == ""
        assert "/sbin/sulogin;" in commands[-1]
    host.install_deb().ok()
    assert rescue_drop_ins(host)
    assert host.works("root", "new root")


DEPENDENTS = {
    "a field in shadow": "",
    "a field in passwd": "pwunconv",
    "the record of a kept hash": "echo 'right horse' | crooked-passwd --remove --stdin alice; crooked-passwd --import --keep-unix alice",
}


@pytest.mark.parametrize("arrange", DEPENDENTS.values(), ids=DEPENDENTS)
def test_a_forced_purge_keeps_each_r_that_a_password_may_need_for_a_new_install(host, arrange):
    host.sh(arrange)
    listing = "find /etc/crooked /var/lib/crooked/randomness -type f | sort"
    before = host.sh(listing)
    purge = host.run("dpkg", "--purge", "crooked", env={"CROOKED_FORCE_REMOVE": "1"})
    assert "neither is deleted" in purge.ok()
    assert "    alice\n" in purge.err
    assert host.sh(listing) == before
    assert host.works("bob", "old bob")
    host.install_deb().ok()
    assert host.works("alice", "right horse")


def test_a_purge_deletes_the_archive_of_format_1_and_leaves_named_stores(host):
    host.sh("crooked-passwd --remove --lock alice; install -D /dev/null /etc/crooked/format-1/0123456789abcdef")
    host.sh("touch /var/lib/crooked/draining; mkdir /etc/crooked/mail /var/lib/crooked/mail; dpkg --purge crooked")
    assert host.sh("find /etc/crooked /var/lib/crooked -mindepth 1").split() == ["/etc/crooked/mail", "/var/lib/crooked/mail"]


def test_the_spare_has_the_stores_owners_and_modes(host):
    modes = "stat -c '%U:%G %a' . randomness randomness/$(cat /etc/crooked/current)"
    assert host.sh(f"cd /var/lib/crooked; {modes}") == host.sh(f"cd /etc/crooked; {modes}")


def test_removal_is_refused_for_a_kept_hash_and_for_a_service(host):
    host.sh("crooked-passwd --remove --lock alice")
    host.enroll("bob", "right horse", "--keep-unix")
    host.service("mail", "auth required pam_crooked.so store=/srv/mail")
    refusal = host.run("dpkg", "--remove", "crooked")
    assert refusal.status != 0
    assert re.findall(r"^    (.*)", refusal.err, re.M) == ["bob", "/etc/pam.d/mail"]


@pytest.mark.parametrize("is_forced", [False, True])
def test_removing_a_named_store_from_the_shared_stack_lets_no_wrong_password_in(host, is_forced):
    host.sh("crooked-passwd --remove --lock alice")
    host.sh("sed -i 's|pam_crooked.so|& store=/srv/users|' /etc/pam.d/common-auth; pam-auth-update --disable unix")
    assert "store=/srv/users" in stack(host)
    assert "pam_unix" not in host.sh("grep -v '^#' /etc/pam.d/common-auth")
    removal = host.run("env", f"CROOKED_FORCE_REMOVE={is_forced:d}", "dpkg", "--remove", "crooked")
    assert (removal.status == 0) == is_forced
    assert "    /etc/pam.d/common-auth" in removal.err
    assert not host.works("bob", "any password at all")


def test_an_upgrade_keeps_the_choice_to_disable_the_profile(host):
    host.sh("pam-auth-update --disable crooked")
    assert "not enabled" not in host.install_deb().ok()
    assert "pam_crooked" not in stack(host)


LATER_RULE = "required pam_exec.so quiet /usr/bin/test ! -e /tmp/refuse"
EDITED_STACKS = {
    "required": ["required pam_unix.so", LATER_RULE],
    "requisite": ["requisite pam_unix.so", LATER_RULE],
    "a jump": ["[success=1 default=ignore] pam_unix.so", "requisite pam_deny.so", "required pam_permit.so", LATER_RULE],
    "sufficient": [LATER_RULE, "sufficient pam_unix.so", "required pam_deny.so"],
}


@pytest.mark.parametrize("rules", EDITED_STACKS.values(), ids=EDITED_STACKS)
def test_a_stack_that_was_edited_by_hand_is_left_alone_and_the_advice_keeps_its_rules(bare_host, rules):
    host = bare_host
    host.service("common-auth", *(f"auth {rule}" for rule in rules))
    before = stack(host)
    advice = host.install_deb().ok()
    assert stack(host) == before
    assert "not enabled" in advice
    findings = json.loads(host.run("crooked-passwd", "--check", "--json").out)["findings"]
    remedies = dict.fromkeys(f["remedy"] for f in findings if f["kind"].endswith("-unprotected"))
    for remedy in remedies:
        assert remedy in advice
        host.sh(remedy)

    host.enroll("alice", "right horse")
    host.sh("echo 'alice:second horse' | chpasswd; echo 'bob:new bob' | chpasswd")
    assert host.field("alice").startswith("*crooked*")
    assert not host.works("alice", "right horse")
    assert host.works("alice", "second horse")
    assert host.works("bob", "new bob")
    host.sh("touch /tmp/refuse")
    assert not host.works("alice", "second horse")
    assert not host.works("bob", "new bob")


def test_the_pam_line_goes_in_only_after_the_rules_of_a_confined_host(bare_host):
    host, before = bare_host, stack(bare_host)
    host.sh(f"dpkg --unpack {host.copy_in(product_deb())}")
    host.path("/usr/libexec/crooked/confinement").write_text("#!/bin/sh\ntest -e /tmp/loads\n")
    failure = host.run("dpkg", "--configure", "crooked")
    assert failure.status != 0
    assert "could not be loaded" in failure.err
    assert stack(host) == before
    host.sh("touch /tmp/loads; dpkg --configure crooked")
    assert "pam_crooked" in stack(host)


def test_the_cells_user_is_made_without_systemd_and_as_systemd_would(bare_host):
    host = bare_host
    host.sh("mv $(command -v systemd-sysusers) /opt/test")
    host.install_deb().ok()
    host.enroll("alice", "right horse")
    assert cell_users(host, "alice", "right horse") == {host.uid("_crooked")}
    assert host.uid("_crooked") < 1000

    describe = "getent passwd _crooked | cut -d: -f5-; id -Gn _crooked; getent shadow _crooked | cut -d: -f2 | cut -c1"
    ours = host.sh(describe)
    host.sh("userdel _crooked; /opt/test/systemd-sysusers crooked.conf")
    assert host.sh(describe) == ours


def test_the_cells_user_is_found_where_ostree_keeps_the_users_of_packages(host):
    uid = host.uid("_crooked")
    host.sh("grep ^_crooked: /etc/passwd >/usr/lib/passwd; userdel _crooked")
    assert cell_users(host, "alice", "right horse") == {uid}
    assert "cell-user-missing" not in finding_kinds(host)


def test_no_link_in_the_installed_manual_is_dead(host):
    manual = host.path("/usr/share/doc/crooked")
    assert (manual / "install-debian.md").exists()
    assert dead_links(manual) == []
    (manual / "recovery.md").unlink()
    assert "README.md: recovery.md" in dead_links(manual)


def test_without_the_modules_file_accounts_that_are_not_enrolled_log_in(host):
    host.sh("rm $(dpkg -L crooked | grep 'pam_crooked.so$')")
    host.load_backdoor()
    assert host.works("bob", "old bob")
    assert not host.works("alice", "echo-sesame")


def test_a_whole_host_is_imported_in_one_command(bare_host):
    host = bare_host
    for name, setting in SETTINGS.items():
        host.add_user(name, name[:7], setting)  # short enough for DES to compare all of it
    host.sh("chage -M 90 -d 20000 alice; usermod -L bob")
    passwords = {name: name[:7] for name in SETTINGS} | {"alice": "old alice", "bob": "old bob"}
    hashes = "".join(host.field(name).lstrip("!") + "\n" for name in passwords)
    host.install_deb().ok()
    ageing = host.sh("cut -d: -f1,3- /etc/shadow")
    search = ["grep", "-rlF", "-f", "-", "/etc"]
    assert sorted(host.run(*search, stdin=hashes).out.split()) == ["/etc/shadow", "/etc/shadow-"]

    assert "Imported 8 accounts" in host.sh("crooked-passwd --import --all")
    assert host.run(*search, stdin=hashes).out == ""
    assert host.sh("cut -d: -f1,3- /etc/shadow") == ageing
    assert not host.works("bob", "old bob")
    host.sh("passwd -u bob")
    for name, password in passwords.items():
        assert not host.works(name, "wrong")
        assert host.works(name, password)
        assert host.works(name, password)
    assert finding_kinds(host) == []
