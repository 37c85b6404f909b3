"""After any hand edits, removing the deb leaves a host that works as before, or refuses and prints what to run."""

import re

import pytest
from harness.stores import contents

pytestmark = pytest.mark.plain_build

ADD_A_LINE = "sed -i '/\"Primary\" block/a auth optional pam_faildelay.so delay=1' /etc/pam.d/common-auth"
OUR_LINE = "auth [success=done user_unknown=ignore module_unknown=ignore default=bad] pam_crooked.so"

# For each: the edit, and the files that the refusal names.
EDITS = {
    "a line in common-auth": (ADD_A_LINE, ["common-auth", "common-password"]),
    "the same under pwquality": (f"pam-auth-update --enable pwquality; {ADD_A_LINE}", ["common-auth", "common-password"]),
    "our lines deleted": (f"{ADD_A_LINE}; sed -i /pam_crooked/d /etc/pam.d/common-password", ["common-auth", "common-password"]),
    "our line in a service": (
        f"printf '%s\\n' '{OUR_LINE}' 'auth required pam_unix.so' > /etc/pam.d/own",
        ["own"],
    ),
    "an option on our line": ("sed -i 's/pam_crooked.so/& nodelay/' /etc/pam.d/common-auth", []),
    "a line outside the block, and a copy": (
        "echo 'auth optional pam_faildelay.so delay=1' >> /etc/pam.d/common-auth; cp /etc/pam.d/common-auth /etc/pam.d/common-auth.bak",
        [],
    ),
    "pam_unix turned off": ("pam-auth-update --disable unix", []),
}


@pytest.mark.parametrize("edit, named", EDITS.values(), ids=EDITS)
def test_a_purge_leaves_logins_and_passwd_working_or_refuses_with_the_command(host, edit, named):
    host.sh("crooked-passwd --protect; crooked-passwd --unprotect")
    assert host.works("alice", "right horse")
    assert host.works("bob", "old bob")
    host.sh(edit)
    before = contents(host.path("/etc/pam.d"))
    purge = host.run("dpkg", "--purge", "crooked")
    assert re.findall(r"^    /etc/pam.d/(.*)", purge.err, re.M) == named, purge
    assert (purge.status != 0) == bool(named), purge
    if named:
        assert contents(host.path("/etc/pam.d")) == before
        (command,) = re.findall(r"'(crooked-passwd .*?)'", purge.err)
        host.sh(f"{command}; dpkg --purge crooked")

    assert host.run("grep", "-rlE", "--exclude=*.bak", "^[^#]*pam_crooked", "/etc/pam.d").out == ""
    host.sh("echo 'alice:mauve zebra 71' | chpasswd")
    assert host.works("alice", "mauve zebra 71")
    assert host.works("bob", "old bob")
    assert not host.works("bob", "wrong")
    assert host.sh("find /etc/systemd /etc/shadow-maint -name '*crooked*' 2>/dev/null || true") == ""
    host.sh("useradd carol; userdel carol")
