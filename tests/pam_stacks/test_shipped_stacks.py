"""The PAM files that other packages ship, on a host that is about to be protected or already is."""

import json
import os

import pytest
from harness import layers
from harness.build import SOURCE, run
from harness.stacks import host_findings, repair_host


def add_pam_files(host, package):
    """Only the package's PAM services, profiles and modules: it is not installed."""
    folder = layers.DOWNLOADS / "pam-files"
    lock = ["flock", SOURCE / "scripts/packages.sh"]  # tests run in parallel
    run(*lock, "bash", "-c", '. "$0"; download_pam_files "$1"', SOURCE / "scripts/packages.sh", folder, env=layers.PROXIES).ok()
    (deb,) = folder.glob(f"{package}_*.deb")
    host.sh(f"dpkg-deb -x {host.copy_in(deb)} /tmp/{package}")
    host.sh(f"cd /tmp/{package}; find . -type f | grep -E '/(pam.d|pam-configs|security)/' | xargs cp --parents -t /")


def obstacles(host):
    return json.loads(host.run("crooked-passwd", "--protect", "--dry-run", "--json").out)["findings"]


def test_lightdm_is_no_obstacle(host):
    add_pam_files(host, "lightdm")
    assert host.pam("bob", "change", ["new horse 1"] * 2, "lightdm-autologin").result != 0
    assert obstacles(host) == []
    assert host_findings(host) == []
    host.run("crooked-passwd", "--protect").ok()
    assert host.pam("bob", "auth", ["old bob"], "lightdm").result == 0


def test_sssds_proxy_service_is_an_obstacle_only_once_a_domain_uses_it(host):
    add_pam_files(host, "sssd-common")
    assert obstacles(host) == []
    host.sh(
        "mkdir -p /etc/sssd/conf.d; printf '[domain/local]\\nproxy_pam_target = sssd-shadowutils\\n' >/etc/sssd/conf.d/local.conf"
    )
    (finding,) = obstacles(host)
    file, line = finding["subject"].split(":")
    assert "pam_unix.so" in host.path(file).read_text().splitlines()[int(line) - 1]
    assert host.pam("alice", "auth", ["right horse"], "sssd-shadowutils").result != 0
    repair_host(host)
    assert host.pam("alice", "auth", ["right horse"], "sssd-shadowutils").result == 0


def test_a_module_that_starts_threads_as_it_loads_is_no_obstacle(host):
    add_pam_files(host, "libpam-fscrypt")
    host.sh("pam-auth-update --enable fscrypt; grep -q pam_fscrypt /etc/pam.d/common-auth; ls /usr/lib/*/security/pam_fscrypt.so")
    host.run("crooked-passwd", "--protect").ok()
    assert host.field("bob").startswith("*crooked*")
    assert host.works("bob", "old bob")
    host.sh("sed -i 's/pam_get_authtok/pam_got_authtok/' /usr/lib/*/security/pam_crooked.so")
    assert "pam_got_authtok" in host_findings(host)[0]["problem"]


HARDENING_PROFILE = """\
Name: Unix passwords, with a tally of failures
Default: yes
Priority: 300
Auth-Type: Primary
Auth:
	[success=1 default=ignore]	pam_unix.so
	[default=die]	pam_faillock.so authfail
	sufficient	pam_faillock.so authsucc
"""


def build_package(host, name, profile):
    host.sh(f"mkdir -p /tmp/{name}/DEBIAN /tmp/{name}/usr/share/pam-configs")
    host.path(f"/tmp/{name}/usr/share/pam-configs/{name}").write_text(profile)
    host.path(f"/tmp/{name}/DEBIAN/control").write_text(
        f"Package: {name}\nVersion: 1\nArchitecture: all\nMaintainer: none\nDescription: a PAM profile\n"
    )
    host.path(f"/tmp/{name}/DEBIAN/postinst").write_text("#!/bin/sh\npam-auth-update --package\n")
    os.chmod(host.path(f"/tmp/{name}/DEBIAN/postinst"), 0o755)
    host.sh(f"dpkg-deb -Znone --build /tmp/{name}")
    return f"/tmp/{name}.deb"


@pytest.mark.parametrize("installer", ["dpkg -i", "apt-get install -y -o Dir::State::lists=/tmp"])
def test_a_package_whose_profile_locks_everyone_out_is_installed_with_a_warning(host, installer):
    host.run("crooked-passwd", "--protect").ok()
    harmless = build_package(
        host, "harmless", "Name: harmless\nDefault: yes\nPriority: 0\nAuth-Type: Additional\nAuth:\n\toptional pam_env.so\n"
    )
    assert "WARNING" not in host.sh(f"{installer} {harmless} 2>&1")

    output = host.sh(f"{installer} {build_package(host, 'hardening', HARDENING_PROFILE)} 2>&1")
    assert not host.works("alice", "right horse")
    (finding,) = host_findings(host)
    file, line = finding["subject"].split(":")
    assert finding["kind"] == "service-locks-out"
    assert "pam_unix.so" in host.path(file).read_text().splitlines()[int(line) - 1]
    assert "crooked: WARNING" in output
    assert "service-locks-out" in output
    assert finding["subject"] in output
    repair_host(host)
    assert host.works("alice", "right horse")
    assert not host.works("alice", "wrong")
