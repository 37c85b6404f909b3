"""Stores in scratch folders: a named one, and the system store of a small tree for --root."""

import atexit
import json
import os
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from . import records
from .build import CHEAP, CLIENT, MODULE, TOOL, Result, Word, run
from .pam import CONTROL, Transcript, answer_lines, client_words
from .unix import unix_accepts, unix_hash


def contents(top: Path) -> dict[Path, bytes]:
    """Every file below a folder, to show that nothing was written."""
    return {path: path.read_bytes() for path in top.rglob("*") if path.is_file() and path.name != ".pwd.lock"}


@cache
def drawn_store(which: str = "first") -> Path:
    """An empty store to copy from, drawn once in each process: the watchdog makes a draw cost as much as a hundred logins."""
    scratch = tempfile.mkdtemp(prefix="crooked-drawn-")
    atexit.register(shutil.rmtree, scratch)
    run(TOOL, "--store", f"{scratch}/{which}", "--init").ok()
    return Path(scratch, which)


class Store:
    def __init__(self, path: Path, option: str, top: Path) -> None:
        self.path = path
        self.top = top
        self.command: list[Word] = [TOOL, option, top]

    def tool(self, *words: Word, stdin: str | bytes = b"", env: Mapping[str, str] | None = None) -> Result:
        return run(*self.command, *words, stdin=stdin, env=env)

    def set(self, user: str, password: str, *words: str) -> Result:
        result = self.tool(*(words if "--method" in words else CHEAP + words), "--stdin", "--", user, stdin=password + "\n")
        result.ok()
        return result

    def verifies(self, user: str, password: str) -> bool:
        result = self.tool("--verify", "--stdin", "--", user, stdin=password + "\n")
        assert result.status in (0, 1), result
        return result.status == 0

    def json(self, *words: Word) -> Any:
        return json.loads(self.tool("--json", *words).out)

    def findings(self) -> list[tuple[str, str]]:
        return sorted((finding["kind"], finding["subject"]) for finding in self.json("--check")["findings"])

    def file(self, user: str) -> Path:
        return self.path / "users" / user

    def record(self, user: str) -> dict[str, str]:
        return records.parse_file(self.file(user).read_text())

    @property
    def current(self) -> str:
        return (self.path / "current").read_text().strip()


class NamedStore(Store):
    """It comes with a PAM service that runs the module alone."""

    def __init__(self, scratch: Path) -> None:
        super().__init__(scratch / "store", "--store", scratch / "store")
        self.confdir = scratch / "pam.d"
        self.confdir.mkdir(exist_ok=True)
        self.configure()

    def make_upgrade_due(self) -> None:
        """Makes another R the current one, as --rotate would, but without the cost of a draw."""
        other = drawn_store("second")
        shutil.copytree(other / "randomness", self.path / "randomness", dirs_exist_ok=True)
        shutil.copy(other / "current", self.path)

    def configure(self, options: str = "", control: str = "required", after: str = "") -> None:
        lines = [f"{group} {control} {MODULE} store={self.path} {options}\n" for group in ("auth", "password")]
        (self.confdir / "service").write_text("".join(lines) + after)

    def client(self, user: str, steps: str = "auth", **settings: object) -> list[Word]:
        return [CLIENT, *client_words("service", user, steps, {"confdir": self.confdir, **settings})]

    def pam(
        self, user: str, steps: str, answers: Sequence[str | bytes] = (), env: Mapping[str, str] | None = None, **settings: object
    ) -> Transcript:
        return Transcript(run(*self.client(user, steps, **settings), stdin=answer_lines(answers), env=env))

    def login(self, user: str, password: str | bytes) -> int:
        return self.pam(user, "auth", [password]).result

    def works(self, user: str, password: str) -> bool:
        return self.login(user, password) == 0


class Tree(Store):
    """Its shared stack runs the module. root, alice and bob have the Unix passwords "old root" and so on."""

    def __init__(self, top: Path) -> None:
        super().__init__(top / "etc/crooked", "--root", top)
        self.etc = top / "etc"
        self.spare = top / "var/lib/crooked"
        (self.etc / "pam.d").mkdir(parents=True)
        (self.etc / "group").write_text(f"shadow:x:{os.getgid() or 42}:\n")
        for name in ("passwd", "shadow"):
            (self.etc / name).touch(0o640)
        for uid, name in ((0, "root"), (1000, "alice"), (1001, "bob")):
            self.add(name, uid, unix_hash(f"old {name}"))
        self.add("daemon", 1, "*")
        (self.etc / "shadow-").write_bytes((self.etc / "shadow").read_bytes())
        for group, name, arguments in (("auth", "common-auth", ""), ("password", "common-password", "use_authtok")):
            self.service(
                name,
                f"{group} {CONTROL} pam_crooked.so",
                f"{group} [success=1 default=ignore] pam_unix.so {arguments}",
                f"{group} requisite pam_deny.so",
                f"{group} required pam_permit.so",
            )

    def make_ready(self, empty_store: Path | None = None) -> None:
        """Gives the tree an empty store, as --init would, but without the cost of a draw."""
        shutil.copytree(empty_store or drawn_store(), self.path)
        shutil.copytree(
            self.path / "randomness", self.spare / "randomness", ignore=shutil.ignore_patterns("*.origin"), dirs_exist_ok=True
        )
        for path in (self.path, *self.path.rglob("*"), self.spare, *self.spare.rglob("*")):
            os.chown(path, -1, os.getgid() or 42)
            path.chmod(0o750 if path.is_dir() else 0o640)

    def set(self, user: str, password: str, *words: str) -> Result:
        """A test of how the first enrolment creates the store calls `tool` instead."""
        if not os.path.lexists(self.path):
            self.make_ready()
        return super().set(user, password, *words)

    def service(self, name: str, *lines: str) -> None:
        (self.etc / "pam.d" / name).write_text("".join(line + "\n" for line in lines))

    def add(self, name: str, uid: int, field: str) -> None:
        with open(self.etc / "passwd", "a") as passwd, open(self.etc / "shadow", "a") as shadow:
            passwd.write(f"{name}:x:{uid}:{uid}::/:/bin/sh\n")
            shadow.write(f"{name}:{field}:19000:1:99999:7:30::\n")

    def replace(self, old: str, new: str) -> None:
        """Edits both account files."""
        for path in (self.etc / "passwd", self.etc / "shadow"):
            path.write_text(path.read_text().replace(old, new))

    def shadow(self, user: str) -> list[str]:
        lines = (self.etc / "shadow").read_text().splitlines()
        return next(line.split(":") for line in lines if line.startswith(user + ":"))

    def record(self, user: str) -> dict[str, str]:
        field = self.shadow(user)[1]
        return records.parse_field(field) if records.has_record(field) else super().record(user)

    def make_bare(self, user: str) -> None:
        """Moves the account's record from its field to a file, where format 1 kept it."""
        field = self.shadow(user)[1].lstrip("!")
        shutil.copy(self.path / "current", self.file(user))
        os.chown(self.file(user), -1, self.path.stat().st_gid)
        self.file(user).write_text(records.format_file(self.record(user)))
        self.replace(field, field.partition("$")[0])

    def works(self, user: str, password: str) -> bool:
        """The verdict of the shared stack: ours for an enrolled account, and otherwise pam_unix's."""
        result = self.tool("--verify", "--stdin", user, stdin=password)
        assert result.status in (0, 1), result
        return unix_accepts(self.shadow(user)[1], password) if "not enrolled" in result.err else result.status == 0
