"""Logging in to a throwaway host with its own programs."""

import time

from .host import Host


def as_user(user: str) -> str:
    return f"setpriv --reuid {user} --regid $(id -g {user}) --init-groups"


def su(host: Host, user: str, password: str) -> bool:
    result = host.run("sh", "-c", f"{as_user('nobody')} su {user} -c 'id -un'", stdin=password + "\n")
    return result.out.strip() == user


def start_sshd(host: Host) -> None:
    host.sh("mkdir -p /run/sshd; ssh-keygen -q -t ed25519 -N '' -f /run/host_key")
    host.path("/run/sshd_config").write_text(
        "ListenAddress 127.0.0.1\nHostKey /run/host_key\nUsePAM yes\nPasswordAuthentication yes\n"
        "KbdInteractiveAuthentication yes\n"
    )
    host.sh("/usr/sbin/sshd -f /run/sshd_config")
    deadline = time.monotonic() + 60
    while not host.path("/run/sshd.pid").exists():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def ssh(user: str, method: str) -> str:
    """The command, to be run on a terminal."""
    options = f"-F none -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null -o PreferredAuthentications={method}"
    return f"ssh {options} -o NumberOfPasswordPrompts=1 -i /run/user_key {user}@127.0.0.1 'echo in as $(id -un)'"
