"""A Debian guest in QEMU. It has no network device: two serial lines are its only way out."""

import base64
import hashlib
import os
import re
import shlex
import socket
import subprocess
import threading
from dataclasses import dataclass
from functools import cache
from pathlib import Path

HERE = Path(__file__).resolve().parent
SOURCE = HERE.parents[1]
CACHE = SOURCE / "build/boot"
BASE = CACHE / "base"
PATIENCE = int(os.environ.get("CROOKED_BOOT_PATIENCE", 900))  # seconds; the processor may be emulated


def make(product: Path, inputs: list[Path], *command: str | Path) -> None:
    """Runs the command, unless the product was made from these very inputs."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in inputs)).hexdigest()
    stamp = product.with_suffix(".stamp")
    if not (product.exists() and stamp.exists() and stamp.read_text() == digest):
        stamp.unlink(missing_ok=True)
        subprocess.run(command, check=True)
        stamp.write_text(digest)


def installed_disk() -> Path:
    CACHE.mkdir(parents=True, exist_ok=True)
    (deb,) = (SOURCE / "dist").glob("crooked_*.deb")
    disk = CACHE / "installed.img"
    make(BASE, [HERE / "make_base.sh"], HERE / "make_base.sh", BASE)
    make(disk, [HERE / "make_disk.sh", BASE.with_suffix(".stamp"), deb], HERE / "make_disk.sh", BASE, deb, disk)
    return disk


@cache
def kvm_works() -> bool:
    """Under nested virtualisation /dev/kvm may open and then run nothing, so the guest's kernel is tried on it."""
    if not os.access("/dev/kvm", os.R_OK | os.W_OK):
        return False
    (kernel,) = BASE.glob("boot/vmlinuz-*")
    command = ["qemu-system-x86_64", "-accel", "kvm", "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot"]
    command += ["-m", "256", "-serial", "stdio", "-kernel", str(kernel), "-append", "console=ttyS0 panic=-1"]
    try:
        trial = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=10)
    except subprocess.TimeoutExpired:
        return False
    return b"Unable to mount root fs" in trial.stdout  # it has no disk, so this is as far as it can get


class Line:
    """One serial line. All that it shows is also written to a log."""

    def __init__(self, log: Path) -> None:
        self._socket, self.far_end = socket.socketpair()
        self._log = log
        self._unread = ""
        self._closed = False
        self._news = threading.Condition()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        with self._socket, self._log.open("wb", buffering=0) as log:
            while not self._closed:
                try:
                    data = self._socket.recv(65536)
                except ConnectionError:
                    data = b""
                log.write(data)
                with self._news:
                    self._unread += data.decode(errors="replace").replace("\r", "")
                    self._closed = not data
                    self._news.notify_all()

    def send(self, text: str) -> None:
        self._socket.sendall(text.encode())

    def expect(self, pattern: str) -> str:
        """All that came, up to the end of the first match."""
        with self._news:
            self._news.wait_for(lambda: self._closed or re.search(pattern, self._unread), PATIENCE)
            match = re.search(pattern, self._unread)
            assert match, f"{self._log} never showed {pattern!r}:\n{self._unread[-2000:]}"
            seen, self._unread = self._unread[: match.end()], self._unread[match.end() :]
        return seen

    def press_enter_until(self, text: str) -> None:
        with self._news:
            for _ in range(PATIENCE // 5):
                self.send("\n")
                if self._news.wait_for(lambda: text in self._unread, 5):
                    break
        self.expect(re.escape(text))

    def forget(self) -> None:
        with self._news:
            self._unread = ""

    def shell(self, command: str) -> str:
        """What a command prints in the shell that is open on this line."""
        self.send(f"echo BEGIN''-; {command}; echo END''-\n")
        self.expect("BEGIN-\n")
        return self.expect(r"END-\n.*[$#] ").rpartition("END-\n")[0].strip()


@dataclass
class Result:
    status: int
    out: str


class Machine:
    def __init__(self, name: str, disk: Path, arguments: str) -> None:
        self.name = name
        self.console, self._control = lines = [Line(CACHE / f"{name}.{line}.log") for line in ("console", "control")]
        # The caller's come last, since the last console that is named becomes /dev/console.
        common = "root=/dev/vda ro console=ttyS0 loglevel=1 panic=-1 mitigations=off systemd.show_status=0 TERM=dumb"
        common += " no_timer_check"  # on a busy machine the emulated timer misses the kernel's test, which then panics
        command = self._computer(f"file={str(disk).replace(',', ',,')},format=raw,cache=unsafe")
        command += ["-nodefaults", "-nic", "none", "-display", "none", "-no-reboot", "-m", "1024"]
        command += ["-append", f"{common} {arguments}"]
        for number, line in enumerate(lines):
            command += ["-chardev", f"socket,id=s{number},fd={line.far_end.fileno()}"]
        self._qemu = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[x.far_end.fileno() for x in lines])
        for line in lines:
            line.far_end.close()

    def _computer(self, drive: str) -> list[str]:
        """The part of QEMU's command that depends on the architecture. The serial lines are named s0 and s1."""
        (kernel,) = BASE.glob("boot/vmlinuz-*")
        devices = ["-drive", f"{drive},if=virtio", "-serial", "chardev:s0", "-serial", "chardev:s1"]
        accelerator = ["-accel", "kvm" if kvm_works() else "tcg"]
        return ["qemu-system-x86_64", *accelerator, "-kernel", str(kernel), "-initrd", str(self._initrd()), *devices]

    def _initrd(self) -> Path:
        (initrd,) = BASE.glob("boot/initrd.img-*")
        return initrd

    def wait_until_booted(self) -> None:
        self._control.expect("control-ready")

    def __enter__(self) -> "Machine":
        try:
            self.wait_until_booted()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._qemu.terminate()
        self._qemu.wait()

    def run(self, script: str) -> Result:
        """As root, and unconfined. Both output streams come as one."""
        encoded = base64.b64encode(script.encode()).decode()
        self._control.send(f'sh -ec "$(echo {encoded} | base64 -d)" </dev/null 2>&1; echo "<<$?>>"\n')
        out, _, status = self._control.expect(r"<<\d+>>\n").rpartition("<<")
        return Result(int(status.removesuffix(">>\n")), out.strip())

    def sh(self, script: str) -> str:
        result = self.run(script)
        assert result.status == 0, f"{script}\n{result.out}"
        return result.out

    def add_user(self, name: str, password: str) -> None:
        """With a Unix hash."""
        self.sh(f"useradd -m -s /bin/sh {name}; echo {shlex.quote(f'{name}:{password}')} | chpasswd -c SHA512")

    def enroll(self, name: str, password: str, options: str = "") -> None:
        self.sh(f"echo {shlex.quote(password)} | crooked-passwd {options} --stdin {name}")

    def field(self, name: str) -> str:
        return self.sh(f"grep ^{name}: /etc/shadow").split(":")[1]

    def journal(self) -> str:
        return self.sh("journalctl --sync; journalctl -b -o cat -q SYSLOG_FACILITY=10 SYSLOG_FACILITY=4")

    def clear_console(self) -> None:
        """A login that is killed leaves its user's label on the terminal."""
        self.sh(
            "systemctl stop serial-getty@ttyS0 rescue.service emergency.service\n"
            "if selinuxenabled; then chcon system_u:object_r:tty_device_t:s0 /dev/ttyS0; fi"
        )
        self.console.forget()

    def log_in(self, name: str, *answers: str) -> bool:
        """At a fresh getty, answering each prompt for a password. If it succeeds, the shell stays open."""
        self.clear_console()
        self.sh("systemctl start serial-getty@ttyS0")
        self.console.expect("guest login: ")
        self.console.send(name + "\n")
        return self.answer(*answers)

    def answer(self, *answers: str) -> bool:
        """True if the prompts end in a shell."""
        left = list(answers)
        while True:
            seen = self.console.expect(r"[Pp]assword[^\n]*: $|[$#] $|Login incorrect|guest login: |Permission denied")
            if not re.search(r"[Pp]assword[^\n]*: $", seen):
                return seen.endswith(("$ ", "# ")) and not left
            if not left:
                return False
            self.console.send(left.pop(0) + "\n")
