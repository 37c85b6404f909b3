"""Real servers and their real clients, by the recipes of docs/virtual-users.md."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import pytest
from harness import layers
from harness.build import CHEAP, SOURCE, start
from harness.unix import unix_hash

pytestmark = pytest.mark.plain_build

PASSWORD = "gW7#rq9 Lz2v"
CELL = "/usr/libexec/crooked/crooked-cell"

# An image of a machine often comes without the key that ssl-cert made.
CERTIFICATE = """make-ssl-cert generate-default-snakeoil
ln -sf /etc/ssl/certs/ssl-cert-snakeoil.pem /etc/dovecot/private/dovecot.pem
ln -sf /etc/ssl/private/ssl-cert-snakeoil.key /etc/dovecot/private/dovecot.key"""


@dataclass
class Service:
    preparation: str  # what installing its package does on a real host, or what its client is to find
    port: int | None
    welcome: str  # in the client's output
    refusal: str
    resident: str  # matches the command lines of its processes that outlive a login


SERVICES = {
    "Dovecot": Service(CERTIFICATE, 143, "INBOX", "(67)", "^dovecot/auth.* (-w|worker)"),
    "vsftpd": Service("echo hello >/srv/ftp/welcome.txt", 21, "welcome.txt", "530", "^/usr/sbin/vsftpd"),
    "saslauthd": Service("", None, 'OK "Success."', "authentication failed", "^/usr/sbin/saslauthd"),
    "nginx": Service("", 8080, "Welcome to nginx", "401", "^nginx: worker"),
    "PostgreSQL": Service("service postgresql start", 5432, "alice", "PAM authentication failed", "^/usr/lib/postgresql/"),
}


def eventually(look, expected):
    """Servers start, and tidy up after a client, in their own time."""
    deadline = time.monotonic() + 120
    while (seen := look()) != expected and time.monotonic() < deadline:
        time.sleep(0.1)
    assert seen == expected


class Server:
    def __init__(self, host, name):
        self.host, self.name, self.service = host, name, SERVICES[name]
        section = (SOURCE / "docs/virtual-users.md").read_text().split(f"\n### {name}\n")[1].split("\n##")[0]
        self.setup, trial = re.findall(r"```sh\n(.*?)```", section, re.S)
        *self.before, self.enrolment, self.client = trial.splitlines()
        self.tool, self.user = self.enrolment.split("| ")[1].split(" --stdin ")

    def follow_recipe(self):
        self.quietly(f"{self.service.preparation}\n{self.setup}")
        if port := self.service.port:
            eventually(lambda: bool(self.host.sh(f"ss -Hltn sport = :{port}")), True)
        self.sh("\n".join([*self.before, self.enrolment]), PASSWORD).ok()

    def quietly(self, script):
        """A daemon must not inherit the pipes that we read to their end."""
        self.host.sh(f"trap 'cat /tmp/log >&3' EXIT; exec 3>&2; (\n{script}\n) </dev/null >/tmp/log 2>&1 3>&-")

    def sh(self, script, password=""):
        return self.host.run("sh", "-ec", "cd /\n" + script, env={"password": password})

    def set_password(self, *options):
        self.sh(" ".join([self.enrolment, *options]), PASSWORD).ok()

    def admits(self, password=PASSWORD):
        result = self.sh(self.client, password)
        expected = self.service.refusal if result.status else self.service.welcome
        assert expected in result.out + result.err, (result, self.host.syslog())
        return result.status == 0

    def most_descriptors(self):
        script = f"for pid in $(pgrep -f '{self.service.resident}'); do ls /proc/$pid/fd | wc -l; done"
        return max(map(int, self.host.sh(script).split()))

    def leftovers(self):
        """Workers, cells, dead children, the channels of cells, and open files of a store."""
        processes = [line.split() for line in self.host.sh("ps -eo ppid=,stat=,comm=").splitlines()]
        # The host's first process reaps no orphans, such as a daemon's own parent.
        found = [
            p for p in processes if (p[0] not in ("0", "1") if p[1].startswith("Z") else p[2] in ("crooked-cell", "crookedd"))
        ]
        found += self.host.sh("ss -Hapx | grep ^u_seq || true").splitlines()
        return found + self.host.run("sh", "-c", "find /proc/[0-9]*/fd -lname '/var/lib/*-users*'").out.split()


@pytest.fixture(scope="module", params=SERVICES)
def server(request, start_host):
    with start_host(layers.installed, "services") as host:
        server = Server(host, request.param)
        server.follow_recipe()
        yield server


def test_the_recipe_lets_its_user_in(server):
    assert server.admits()


def test_fifty_logins_eight_at_a_time_leave_no_process_or_descriptor(server):
    server.set_password(*CHEAP)
    assert server.admits()
    eventually(server.leftovers, [])
    before = server.most_descriptors()
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(server.admits, [PASSWORD] * 50)) == [True] * 50
    eventually(server.leftovers, [])
    eventually(lambda: max(server.most_descriptors() - before, 0), 0)
    assert "crooked-cell" not in server.host.syslog()


def test_an_imported_hash_logs_in_and_becomes_a_full_record(server):
    server.sh(f"{server.tool} --remove {server.user}").ok()
    line = f"{server.user}:{{SHA512-CRYPT}}{unix_hash(PASSWORD)}:5000:5000::/var/mail::"
    server.sh(f"echo '{line}' | {server.tool} --import --from -").ok()
    status = f"{server.tool} --json --status {server.user} | tr -d ' '"
    assert '"imported":true' in server.sh(status).ok()
    assert server.admits()
    assert '"imported":false' in server.sh(status).ok()


def test_the_service_has_room_for_yescrypt_at_cost_8(server):
    server.set_password("--method", "yescrypt", "--cost", "8")
    assert server.admits()


# The refusals come last: Dovecot makes an address wait longer after each.
def test_a_wrong_password_is_refused(server):
    server.set_password(*CHEAP)
    assert not server.admits("wrong horse")
    assert re.search(f"pam_crooked.*authentication failure.*user={server.user}", server.host.syslog())
    eventually(server.leftovers, [])


def test_only_dovecot_and_vsftpd_have_no_room_for_cost_9(server):
    server.set_password("--method", "yescrypt", "--cost", "9")
    limited = server.name in ("Dovecot", "vsftpd")
    assert (server.sh(server.client, PASSWORD).status != 0) == limited
    assert ("lacks the memory" in server.host.syslog()) == limited
    if server.name == "Dovecot":
        server.host.sh(r"printf 'service auth-worker {\n  vsz_limit = 512M\n}\n' >/etc/dovecot/local.conf; doveadm reload")
        eventually(lambda: server.sh(server.client, PASSWORD).status, 0)


def test_the_service_hashes_in_cells_or_not_at_all(server):
    server.set_password(*CHEAP)
    server.host.sh(f"chmod a-x {CELL}")
    try:
        assert server.sh(server.client, PASSWORD).status != 0
    finally:
        server.host.sh(f"chmod a+x {CELL}")
    assert "cannot start crooked-cell" in server.host.syslog()


@pytest.mark.host_has("services")
def test_the_search_for_leftovers_sees_cells_and_their_channels(host):
    def seen():
        found = str(Server(host, "nginx").leftovers())
        return "'crooked-cell'" in found, "u_seq" in found

    busy = "crooked-passwd --watchdog --samples 1000000 >/dev/null & read -r _; kill $!; wait"
    with start([*host.enter, "sh", "-c", busy]):
        eventually(seen, (True, True))
    eventually(seen, (False, False))


@pytest.mark.host_has("services")
def test_a_dovecot_with_a_password_file_keeps_its_users_and_their_mail(host):
    """These are the steps under "Dovecot with existing users"."""
    server = Server(host, "Dovecot")
    if host.sh("dovecot --version").startswith("2.3"):
        rest = "mail_location = maildir:~/Maildir\nuserdb {\n driver = passwd-file\n args = /etc/dovecot/users\n}\n"
        old, new = "passdb {\n driver = passwd-file\n args = /etc/dovecot/users\n}\n", "passdb {\n driver = pam\n}\n"
    else:
        block = " passwd-file {\n passwd_file_path = /etc/dovecot/users\n}\n"
        rest = f"mail_driver = maildir\nmail_path = ~/Maildir\nmail_inbox_path = ~/Maildir\nmail_home =\nuserdb{block}"
        old, new = f"passdb{block}", "passdb pam {\n}\n"
    settings, users = host.path("/etc/dovecot/conf.d/99-site.conf"), host.path("/etc/dovecot/users")
    settings.write_text(rest + old)
    users.write_text(f"{server.user}:{{CRYPT}}{unix_hash(PASSWORD)}:5000:5000::/var/vmail::\n")
    server.quietly(
        f"""{CERTIFICATE}
        sed -i 's/^!include auth-system/#&/' /etc/dovecot/conf.d/10-auth.conf
        install -d -o 5000 -g 5000 /var/vmail
        service dovecot restart"""
    )
    eventually(lambda: server.sh(f"{server.client} -X 'CREATE Letters'", PASSWORD).status, 0)

    host.sh("crooked-passwd --store /var/lib/mail-users --import --from /etc/dovecot/users")
    host.sh(re.search(r"cat >/etc/pam.d/dovecot .*?\nEND\n", server.setup, re.S)[0])
    settings.write_text(rest + new)
    users.write_text(f"{server.user}::5000:5000::/var/vmail::\n")
    server.quietly("doveadm reload")
    eventually(lambda: "Letters" in server.sh(server.client, PASSWORD).out, True)
    assert '"imported": false' in host.sh(f"{server.tool} --json --status {server.user}")
    assert not server.admits("wrong horse")
