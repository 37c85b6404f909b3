"""docs/many-hosts.md: configuration management, shared stores, a replaced host and containers."""

import json
import re
import shutil

import pytest
from harness import layers
from harness.build import SOURCE
from harness.findings import serious_findings
from harness.host import product_deb
from harness.logins import su
from harness.remedies import commands_in, paste
from harness.unix import unix_hash
from harness.ways import log_in

pytestmark = pytest.mark.plain_build

GUIDE = commands_in("many-hosts.md")
MAIL = "/var/lib/mail-users"


def last_change(host, user):
    return json.loads(host.run("crooked-passwd", "--json", "-S", user).ok())["last_change"]


def carry(path, source, target, directory="/"):
    """Copies a file or folder between two hosts, with its owners and modes."""
    source.sh(f"tar -C / -cf /tmp/parcel {path.lstrip('/')}")
    shutil.copy(source.path("/tmp/parcel"), target.path("/tmp/parcel"))
    target.sh(f"tar -C {directory} -xpf /tmp/parcel")


@pytest.mark.host_has("ansible")
def test_the_ansible_play_changes_nothing_after_logins_and_a_rotation_until_a_hash_changes(bare_host):
    host = bare_host
    (play,) = re.findall(r"```yaml\n(.*?)```", (SOURCE / "docs/many-hosts.md").read_text(), re.S)
    host.path("/opt/test/play.yml").write_text(play)
    shutil.copy(product_deb(), host.path("/opt/test/crooked.deb"))

    def run_play(password):
        hashes = {"password_hashes": {"carol": unix_hash(password), "root": unix_hash("root horse")}}
        host.path("/opt/test/hashes.json").write_text(json.dumps(hashes))
        command = ("ansible-playbook", "-i", "localhost,", "-c", "local", "-e", "@/opt/test/hashes.json", "/opt/test/play.yml")
        settings = {"ANSIBLE_GATHERING": "explicit", "ANSIBLE_PYTHON_INTERPRETER": "/usr/bin/python3", "HOME": "/root"}
        return int(re.findall(r"changed=(\d+)", host.run(*command, env=settings).ok())[0])

    assert run_play("central horse") == 5
    host.sh("chage -d 2026-01-02 carol")
    assert su(host, "carol", "central horse")
    assert su(host, "root", "root horse")
    assert su(host, "alice", "old alice")
    assert run_play("central horse") == 0
    host.sh("crooked-passwd --rotate")
    assert su(host, "carol", "central horse")
    shadow = host.path("/etc/shadow").read_text()
    assert run_play("central horse") == 0
    assert host.path("/etc/shadow").read_text() == shadow
    assert last_change(host, "carol") == "2026-01-02"

    assert run_play("next horse") == 1
    assert su(host, "carol", "next horse")
    assert not su(host, "carol", "central horse")
    assert last_change(host, "carol") != "2026-01-02"


def test_root_manages_a_servers_store_with_its_owners_rights(cheap_host):
    host = cheap_host
    host.copy_to_named_store("alice")
    host.service("mail", "auth required pam_crooked.so nodelay store=/srv/mail")
    host.sh("chown -R bob: /srv/mail; echo 'ann:mail horse' >/root/passwords; chmod 600 /root/passwords")
    host.sh("cd /root; for words in '--batch passwords' '-l alice' --rotate; do crooked-passwd --store /srv/mail $words; done")
    listed = json.loads(host.sh("crooked-passwd --store /srv/mail --list --json"))
    assert [(user["name"], user["locked"]) for user in listed] == [("alice", True), ("ann", False)]
    assert host.sh("find /srv/mail ! -user bob") == ""
    assert log_in(host, "ann", "mail horse", service="mail", uid=host.uid("bob")).result == 0

    # A link of the owner's leads neither the tool nor a remedy to a file of root's.
    host.sh("crooked-passwd --protect; chmod -R g+w /srv/mail")
    remedies = [finding["remedy"] for finding in serious_findings(host)]
    host.sh("mv /srv/mail/users /srv/mail/real; mkdir -m 777 /tmp/roots; touch /tmp/roots/ann; ln -s /tmp/roots /srv/mail/users")
    before = host.sh("ls -ld /tmp/roots /tmp/roots/*")
    assert remedies
    for command in (*remedies, "crooked-passwd --store /srv/mail --remove ann"):
        host.run("sh", "-c", command)
    assert host.sh("ls -ld /tmp/roots /tmp/roots/*") == before


def test_a_stores_owner_cannot_turn_roots_command_on_the_systems_accounts_or_on_shadow(cheap_host):
    host = cheap_host
    host.sh("mkdir /srv/bob; chmod 700 /root; cp /etc/shadow /root/hashes")
    host.copy_to_named_store("alice", "/srv/bob/store")
    host.sh("ln -s /etc/crooked /srv/bob/link; ln -s /root/hashes /srv/bob/hashes; chown -hR bob: /srv/bob")
    shadow = host.path("/etc/shadow").read_text()
    for words, line in (("--import --from -", f"alice:{unix_hash('mine')}"), ("--batch", "alice:mine")):
        assert host.run("crooked-passwd", "--store", "/srv/bob/link", *words.split(), stdin=line).status == 1
    assert host.path("/etc/shadow").read_text() == shadow
    assert (
        "Permission denied"
        in host.run("crooked-passwd", "--store", "/srv/bob/store", "--import", "--from", "/srv/bob/hashes").err
    )
    assert not host.path("/srv/bob/store/users/bob").exists()
    host.sh("crooked-passwd --store /srv/bob/store --import --from /root/hashes")
    assert host.path("/srv/bob/store/users/bob").exists()


def test_the_check_finds_a_store_that_its_owner_cannot_reach(cheap_host):
    host = cheap_host
    host.sh("mkdir -m 750 /srv/closed")
    host.copy_to_named_store("alice", "/srv/closed/mail")
    host.sh("chown -R bob:root /srv/closed/mail; crooked-passwd --protect")
    host.service("mail", "auth required pam_crooked.so nodelay store=/srv/closed/mail")
    assert [finding["kind"] for finding in serious_findings(host)] == ["damaged-store"]
    host.sh("chgrp mail /srv/closed; usermod -aG mail bob")
    assert serious_findings(host) == []


@pytest.mark.host_has("fleet")
def test_a_second_mail_server_follows_the_store_of_the_first(host, start_host):
    with start_host(layers.installed, "fleet") as second:
        second.service("mail", f"auth required pam_crooked.so nodelay store={MAIL}")
        # The hosts have no network, so this stands in for ssh, and the copy is then carried across.
        host.path("/opt/test/rsh").write_text('#!/bin/sh\nshift\nexec $(echo "$@" | sed "s|/var/lib|/tmp/second/var/lib|")\n')
        host.sh("chmod +x /opt/test/rsh; mkdir -p /tmp/second/var/lib")

        def synchronise():
            paste(GUIDE["Two servers with one named store"], "", host.enter, {"RSYNC_RSH": "/opt/test/rsh"})
            carry(f"/tmp/second{MAIL}", host, second)
            second.sh(f"rm -rf {MAIL}; mv /tmp/second{MAIL} {MAIL}")

        def opens(user, password):
            return log_in(second, user, password, service="mail").result == 0

        host.copy_to_named_store("alice", MAIL)
        synchronise()
        assert opens("alice", "right horse")
        host.sh(f"crooked-passwd --store {MAIL} --rotate; crooked-passwd --store {MAIL} --remove alice")
        host.enroll("ann", "mail horse", "--store", MAIL)
        synchronise()
        assert opens("ann", "mail horse")
        assert not opens("alice", "right horse")


def test_a_host_is_replaced_and_everyone_keeps_their_password(host, bare_host):
    new = bare_host
    host.add_user("carol", "old carol")
    host.sh("crooked-passwd --protect")
    new.install_deb().ok()
    new.sh("userdel -r alice; userdel -r bob")
    paste(GUIDE["Replacing a host"], "", host.enter)
    carry("/root/old-host", host, new)
    paste(GUIDE["On its replacement"], "", new.enter)
    assert serious_findings(new) == []
    for user, password in (("alice", "right horse"), ("bob", "old bob"), ("carol", "old carol")):
        assert su(new, user, password)
    assert new.record("alice")["randomness"] != host.record("alice")["randomness"]


def test_a_user_is_copied_to_another_host_and_moves_to_its_r(host, bare_host):
    other = bare_host
    other.install_deb().ok()
    other.sh("userdel -r alice; crooked-passwd --protect")
    paste(GUIDE["Copying a user to another host"], "", host.enter)
    shutil.copytree(host.path("/root/alice"), other.path("/root/alice"))
    paste(GUIDE["On the new host"], "", other.enter)
    assert serious_findings(other) == []
    assert other.field("alice") == host.field("alice")
    assert su(other, "alice", "right horse")
    assert not su(other, "alice", "old alice")
    assert other.path("/etc/crooked/current").read_text().strip() in other.field("alice")


def test_a_container_that_mounts_the_hosts_accounts_logs_in_once_it_has_the_store(cheap_host):
    """A mount namespace with an /etc of its own stands in for the container."""
    host = cheap_host
    host.sh("mkdir /tmp/image; cp -a /etc /tmp/image; rm -r /tmp/image/etc/crooked; crooked-passwd --protect")
    volumes = re.findall(r"-v (\S+):(\S+):ro", GUIDE["Containers that use the host's accounts"])

    def opens(mounted, password):
        script = "".join(
            f"[ -e /tmp/image{inside} ] || mkdir /tmp/image{inside}; mount --bind -o ro {outside} /tmp/image{inside};"
            for outside, inside in mounted
        )
        under = ["unshare", "--mount", "sh", "-ec", script + 'mount --rbind /tmp/image/etc /etc; exec "$@"', "sh"]
        return log_in(host, "bob", password, under=under, service="shared").result == 0

    assert not opens([volume for volume in volumes if "crooked" not in volume[0]], "old bob")
    assert opens(volumes, "old bob")
    assert not opens(volumes, "wrong horse")
