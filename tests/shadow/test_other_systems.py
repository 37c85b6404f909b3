"""Other programs and kernels that share the host's accounts: NIS, ACLs, systemd-homed, qemu-user and gVisor."""

import platform
import re
from pathlib import Path

import pytest
from harness.findings import findings_of, serious_findings
from harness.stacks import repair_host
from harness.unix import unix_hash
from harness.ways import log_in

pytestmark = pytest.mark.plain_build
IS_SID = any("sid" in file.read_text() for file in Path("/etc").glob("debian_version"))


@pytest.mark.host_has("fleet")
def test_protecting_a_nis_master_is_refused_until_its_maps_come_from_other_files(cheap_host):
    host = cheap_host

    host.sh("crooked-passwd --protect --dry-run; mkdir /var/yp/files; cp -a /etc/passwd /etc/shadow /etc/group /var/yp/files")
    host.sh("domainname example; mkdir /var/yp/example; make -C /var/yp/example -f ../Makefile NOPUSH=true passwd shadow")
    assert "alice:*crooked*" in host.sh("/usr/lib/yp/makedbm -u /var/yp/example/shadow.byname")
    refusal = host.run("crooked-passwd", "--protect")
    assert refusal.status == 1
    assert "ypserv" in refusal.err
    assert host.field("bob").startswith("$")

    host.sh("sed -i 's|^YPPWDDIR.*|YPPWDDIR = /var/yp/files|' /var/yp/Makefile; crooked-passwd --protect")
    host.sh("rm /var/yp/example/*; make -C /var/yp/example -f ../Makefile NOPUSH=true passwd shadow")
    assert f"bob:{unix_hash('old bob')}" in host.sh("/usr/lib/yp/makedbm -u /var/yp/example/shadow.byname")


@pytest.mark.host_has("fleet")
@pytest.mark.parametrize("entry", ["u:daemon", "g:daemon"])
def test_a_daemon_that_reads_shadow_by_an_acl_stops_the_protection_and_the_remedy_lets_it_go_on(cheap_host, entry):
    host = cheap_host

    def opens(user, password):
        under = ["setpriv", "--reuid", "daemon", "--regid", "daemon", "--clear-groups"]
        return log_in(host, user, password, under=under, service="shared").result == 0

    host.sh(f"setfacl -m {entry}:r /etc/shadow")
    assert opens("bob", "old bob")
    assert not opens("alice", "right horse")
    assert host.run("crooked-passwd", "--protect").status == 1
    (finding,) = findings_of(host, "shadow-reader")
    host.sh(finding["remedy"] + "; crooked-passwd --protect; crooked-passwd --rotate; echo 'alice:new horse' | chpasswd")
    assert serious_findings(host) == []
    assert opens("bob", "old bob")
    assert opens("alice", "new horse")
    assert not opens("alice", "right horse")


@pytest.mark.host_has("homed")
def test_our_line_comes_before_that_of_systemd_homed_so_passwd_works_without_its_service(cheap_host):
    host = cheap_host
    stack = host.path("/etc/pam.d/common-password").read_text()
    assert stack.index("pam_crooked.so") < stack.index("pam_systemd_home.so")
    host.run("passwd", "alice", stdin="early horse\nearly horse\n").ok()
    # On Debian 13, pam_unix lacks this option even before crooked is installed. Any other stack must need no repair.
    if not re.search(r"^password.*pam_unix.*use_authtok", stack, re.M):
        repair_host(host)
    host.sh("crooked-passwd --protect")
    host.run("passwd", "alice", stdin="new horse\nnew horse\n").ok()
    assert host.works("alice", "new horse")
    assert serious_findings(host) == []


@pytest.mark.parametrize("copy", ["common-auth.old", "common-auth.BAK", "common-auth.20260101", "su.bak.1", "su.ucf-old"])
def test_a_backup_of_a_pam_file_stops_neither_the_protection_nor_the_removal(bare_host, copy):
    host = bare_host
    host.sh(f"cp /etc/pam.d/common-auth /etc/pam.d/{copy}")
    host.install_deb().ok()
    host.sh("crooked-passwd --protect --dry-run")
    host.sh(f"cp /etc/pam.d/common-auth /etc/pam.d/{copy}; dpkg --purge crooked")
    assert "pam_crooked" in host.path(f"/etc/pam.d/{copy}").read_text()
    assert host.works("bob", "old bob")


@pytest.mark.host_has("emulators")
def test_root_su_and_a_locker_log_in_under_qemu_user_and_the_host_can_be_protected(cheap_host):
    host, qemu = cheap_host, f"qemu-{platform.machine()}"
    host.run(qemu, "/usr/sbin/crooked-passwd", "--protect").ok()
    for under in ([], ["setpriv", "--reuid", "alice", "--regid", "alice", "--clear-groups"]):
        assert log_in(host, "alice", "right horse", under=[*under, qemu]).result == 0
        assert log_in(host, "alice", "wrong horse", under=[*under, qemu]).result != 0
    # These are the ids that binfmt_misc's flag C gives an emulated set-uid program.
    su = ["setpriv", "--ruid", "bob", "--euid", "0", qemu, "/bin/su", "alice", "-c", "id -un"]
    assert host.run(*su, stdin="right horse\n").out == "alice\n"
    assert host.run(*su, stdin="wrong horse\n").out == ""


@pytest.mark.host_has("emulators")
@pytest.mark.skipif(IS_SID, reason="sid's runsc often panics, even when it runs only dmesg")
def test_chpasswd_works_under_gvisor(cheap_host):
    host = cheap_host
    script = "echo 'alice:new horse' | chpasswd && /opt/test/pam_client 'answer=new horse' shared alice auth && dmesg"
    flags = ("--network=none", "--ignore-cgroups", "--TESTONLY-unsafe-nonroot")
    assert "gVisor" in host.run("runsc", *flags, "do", "sh", "-c", script).ok()
