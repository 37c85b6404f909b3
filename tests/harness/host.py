"""A throwaway copy of this machine, for tests that change accounts, PAM and packages."""

import os
import shutil
import socket
import tempfile
import threading
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from . import records, subverted
from .assembled_deb import assembled_deb
from .build import CLIENT, INJECT, PROFILES, SOURCE, Result, Word, package, run, start
from .pam import Transcript, answer_lines, client_words
from .unix import SETTINGS, unix_hash

UNSHARE = ["unshare", "--mount", "--pid", "--net", "--ipc", "--uts", "--fork", "--kill-child"]
BOOT = SOURCE / "tests/harness/boot_host.sh"


def product_deb() -> Path:
    """The deb that hosts install. ./run test-all asks for the real one, which costs a compile of its own."""
    return package("crooked_*.deb") if os.environ.get("CROOKED_REAL_DEB") else assembled_deb()


@cache
def why_no_host() -> str | None:
    if os.geteuid() != 0:
        return "the throwaway host needs root"
    if not shutil.which("dpkg"):
        return "the throwaway host needs a Debian system"
    with tempfile.TemporaryDirectory() as scratch:
        result = run(*UNSHARE, BOOT, scratch, stdin="\n")
    return f"the kernel refuses the throwaway host: {result.err.strip()}" if result.status else None


class Host:
    def __init__(self, layer: Path | None = None) -> None:
        self._scratch = tempfile.mkdtemp(prefix="crooked-host-")
        self._first = start([*UNSHARE, BOOT, self._scratch, *([layer] if layer else [])])
        assert self._first.stdout
        assert self._first.stdout.readline() == "ready\n"
        (pid,) = Path(f"/proc/{self._first.pid}/task/{self._first.pid}/children").read_text().split()
        self._root = Path(f"/proc/{pid}/root")
        assert not self._root.samefile("/")
        self.enter: list[Word] = ["nsenter", "--target", pid, "--mount", "--pid", "--net", "--ipc", "--uts", "--root", "--wd"]
        if PROFILES:
            self.path(str(PROFILES)).mkdir(parents=True, exist_ok=True)
            self.mount(PROFILES, str(PROFILES))

        self._messages: list[str] = []
        self._syslog = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._syslog.bind(str(self.path("/dev/log")))
        self.path("/dev/log").chmod(0o666)
        self._caught_up = threading.Semaphore(0)
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def __enter__(self) -> "Host":
        return self

    def __exit__(self, *_: object) -> None:
        self._syslog.shutdown(socket.SHUT_RDWR)
        self._listener.join()
        self._syslog.close()
        self._first.communicate()  # when its first process ends, the kernel ends the rest
        os.rmdir(self._scratch)

    def _listen(self) -> None:
        while message := self._syslog.recv(65536):
            if message == b"mark":
                self._caught_up.release()
            else:
                self._messages.append(os.fsdecode(message))

    def syslog(self) -> str:
        self._syslog.sendto(b"mark", str(self.path("/dev/log")))
        self._caught_up.acquire()
        return "\n".join(self._messages)

    def path(self, inside: str) -> Path:
        """A file of the host. An absolute link would lead back to this machine, so none may be on the way."""
        path = self._root / inside.lstrip("/")
        for part in (path, *path.parents):
            if part == self._root:
                break
            assert not (part.is_symlink() and part.readlink().is_absolute()), part
        return path

    def copy_in(self, source: Path, directory: str = "/opt/test") -> str:
        self.path(directory).mkdir(mode=0o755, parents=True, exist_ok=True)
        target = f"{directory}/{source.name}"
        shutil.copyfile(source, self.path(target))
        self.path(target).chmod(0o755)
        return target

    def mount(self, directory: Path, inside: str) -> None:
        """Lets the host write to a scratch folder of this machine, for a measurement that needs a disk or outlives the host."""
        directory.mkdir(exist_ok=True)
        outside_the_root: list[Word] = ["nsenter", "--target", str(self._first.pid), "--mount", "--root"]
        run(*outside_the_root, "mount", "--no-mtab", "--bind", directory, f"{self._scratch}/root{inside}").ok()

    def save_layer(self, layer: Path) -> None:
        """What has been written so far, for other hosts to start from."""
        tar: list[Word] = ["tar", "-c", "--xattrs", "--numeric-owner", "-f", layer, "-C", f"{self._scratch}/upper", "."]
        run("nsenter", "--target", str(self._first.pid), "--mount", "--root", *tar).ok()

    def run(self, *command: Word, stdin: str | bytes = b"", env: Mapping[str, str] | None = None) -> Result:
        variables = [f"{name}={value}" for name, value in {"DEBIAN_FRONTEND": "noninteractive", **(env or {})}.items()]
        return run(*self.enter, "env", *variables, *command, stdin=stdin)

    def sh(self, script: str) -> str:
        return self.run("sh", "-ec", script).ok()

    def install_deb(self) -> Result:
        return self.run("dpkg", "-i", self.copy_in(product_deb()))

    def install_test_programs(self) -> None:
        self.copy_in(CLIENT)
        self.copy_in(INJECT, str(INJECT.parent))  # the build folder may be on a file system that the host does not see
        self.service("shared", *(f"@include common-{group}" for group in ("auth", "account", "password")))

    def add_user(self, name: str, password: str, setting: str = SETTINGS["sha512crypt"]) -> None:
        self.run("useradd", "-m", "-s", "/bin/sh", "-p", unix_hash(password, setting), name).ok()

    def uid(self, user: str) -> int:
        return int(self.run("id", "-u", user).ok())

    def field(self, user: str) -> str:
        return self.run("getent", "shadow", user).ok().split(":")[1]

    def record(self, user: str) -> dict[str, str]:
        """The parts of a system account's record, which is in its field unless its Unix hash is kept."""
        field = self.field(user)
        if records.has_record(field):
            return records.parse_field(field)
        return records.parse_file(self.path(f"/etc/crooked/users/{user}").read_text())

    def copy_to_named_store(self, user: str, store: str = "/srv/mail") -> None:
        """Makes a named store in which this user has the same password, without the cost of a draw."""
        record = self.record(user)
        del record["account"]
        file = f"{store}/users/{user}"
        self.sh(f"cp -a /etc/crooked {store}; cp -a /etc/crooked/current {file}")
        self.path(file).write_text(records.format_file(record))

    def enroll(self, user: str, password: str, *options: str) -> Result:
        result = self.run("crooked-passwd", *options, "--stdin", user, stdin=password + "\n")
        result.ok()
        return result

    def service(self, name: str, *lines: str) -> None:
        self.path(f"/etc/pam.d/{name}").write_text("".join(line + "\n" for line in lines))

    def pam(
        self, user: str, steps: str, answers: Sequence[str | bytes] = (), service: str = "shared", **settings: object
    ) -> Transcript:
        words = client_words(service, user, steps, settings)
        return Transcript(self.run("/opt/test/pam_client", *words, stdin=answer_lines(answers)))

    def works(self, user: str, password: str) -> bool:
        return self.pam(user, "auth", [password]).result == 0

    def load_backdoor(self) -> None:
        """In the place of libcrypt, for every program and cell."""
        subverted.replace(self, libcrypt="backdoor")
