"""Each change is killed, or gets ENOSPC or EIO, at each system call that changes a file."""

import shutil
from dataclasses import dataclass, field
from typing import Callable

import pytest
from harness.build import CHEAP, run
from harness.faults import TRACED, changing, injecting, tracing, tracing_all
from harness.images import backup_restored
from harness.stores import contents
from harness.unix import unix_hash

pytestmark = pytest.mark.plain_build


@dataclass
class Case:
    store: str  # the fixture
    prepare: Callable
    words: list  # for the tool, or a step for pam_client
    stdin: str
    passwords: dict  # for each account, the password before and the password after
    gone: list = field(default_factory=list)  # the passwords whose Unix hash must have left in the end
    always_succeeds: bool = False

    @property
    def by_pam(self):
        return self.words[0] in ("auth", "change")


def init(tree):
    tree.make_ready()


def enrolled(*flags):
    return lambda tree: tree.set("alice", "first", *flags)


def renamed_and_reused(tree):
    tree.set("alice", "first")
    tree.make_bare("alice")
    tree.replace("alice:", "carol:")
    tree.add("alice", 1002, unix_hash("old alice"))
    shutil.copy(tree.etc / "shadow", tree.etc / "shadow-")


def rotated(store):
    store.make_upgrade_due()
    store.configure("method=sha512crypt cost=1000")


def imported(store):
    store.tool("--import", "--from", "-", stdin=f"bob:{unix_hash('first')}").ok()
    store.configure("method=sha512crypt cost=1000")


def remembering(store):
    store.configure("method=sha512crypt cost=1000 remember=2")


SET = [*CHEAP, "--stdin", "alice"]
BOB = {"bob": ("old bob", "old bob")}
ALICE = {"alice": ("right horse", "right horse")}

CASES = {
    "enrol into no store": Case("tree", lambda _: None, SET, "new", {"alice": ("old alice", "new")} | BOB, ["old alice"]),
    "enrol and keep": Case("tree", init, [*SET, "--keep-unix"], "new", {"alice": ("old alice", "new")}),
    "enrol a reused name": Case(
        "tree", renamed_and_reused, SET, "new", {"alice": ("old alice", "new"), "carol": ("first", "first")}
    ),
    "change": Case("tree", enrolled(), SET, "new", {"alice": ("first", "new")}),
    "change a bare marker": Case(
        "tree", lambda tree: (tree.set("alice", "first"), tree.make_bare("alice")), SET, "new", {"alice": ("first", "new")}
    ),
    "change and retire": Case("tree", enrolled("--keep-unix"), SET, "new", {"alice": ("first", "new")}, ["old alice"]),
    "change by the module": Case("store", rotated, ["change"], "new horse\n" * 2, {"alice": ("right horse", "new horse")}),
    "change with a history": Case("store", remembering, ["change"], "new horse\n" * 2, {"alice": ("right horse", "new horse")}),
    "batch": Case(
        "tree",
        enrolled(),
        [*CHEAP, "--batch"],
        "alice:new\nbob:newer",
        {"alice": ("first", "new"), "bob": ("old bob", "newer")},
        ["old bob"],
    ),
    "import": Case(
        "tree", init, ["--import", "--all"], "", {"alice": ("old alice", "old alice")} | BOB, ["old alice", "old bob"]
    ),
    "upgrade at login": Case("store", rotated, ["auth"], "right horse\n", ALICE, always_succeeds=True),
    "complete an import at login": Case(
        "store", imported, ["auth"], "first\n", {"bob": ("first", "first")}, always_succeeds=True
    ),
    "rotate": Case("store", rotated, ["--rotate"], "", ALICE),
    "remove": Case("tree", enrolled(), [*CHEAP, "--remove", "--stdin", "alice"], "new", {"alice": ("first", "new")}),
    "remove a kept account": Case(
        "tree", enrolled("--keep-unix"), [*CHEAP, "--remove", "--stdin", "alice"], "new", {"alice": ("first", "new")}
    ),
}


# Each draw of an R runs the watchdog, so the cases that draw one are slow, and get a single error. ENOSPC takes the
# same paths as EIO, so its sweeps are left to the slow tests too.
DRAWING = {"enrol into no store": ["KILL", "ENOSPC"], "rotate": ["KILL", "EIO"]}
SWEEPS = [
    pytest.param(
        name,
        fault,
        marks=[pytest.mark.slow]
        if name in DRAWING or fault == "ENOSPC"
        else [pytest.mark.traces_worker]
        if CASES[name].by_pam
        else [],
    )
    for name in CASES
    for fault in DRAWING.get(name, ["KILL", "ENOSPC", "EIO"])
]


@pytest.mark.parametrize("name, fault", SWEEPS)
def test_each_account_keeps_exactly_one_password_and_a_rerun_finishes(request, tmp_path, name, fault):
    case = CASES[name]
    store = request.getfixturevalue(case.store)
    case.prepare(store)
    by_pam = case.by_pam
    command = store.client(next(iter(case.passwords)), case.words[0]) if by_pam else store.command + case.words
    works = store.verifies if by_pam or case.store == "store" else store.works
    saved, log = tmp_path / "saved", tmp_path / "trace"
    run("cp", "-a", store.top, saved).ok()
    trace = tracing_all(log) if by_pam else tracing(log)  # the module may leave the writing to another program
    run(*trace, *command, stdin=case.stdin, env=TRACED).ok()
    points = changing(log.read_text())
    assert len(points) >= 8

    for call, nth, line in points:
        shutil.rmtree(store.top)
        run("cp", "-a", saved, store.top).ok()
        result = run(*injecting(log, call, nth, fault), *command, stdin=case.stdin, env=TRACED)
        assert result.status == -9 if fault == "KILL" else "(INJECTED)" in log.read_text(), line
        assert fault == "KILL" or result.status in ((0,) if case.always_succeeds else (0, 1) if by_pam else (0, 3)), line

        finished = True
        for user, (before, after) in case.passwords.items():
            working = [password for password in {before, after, f"old {user}"} if works(user, password)]
            assert working == [after] or (working == [before] and result.status != 0), (line, user, working)
            finished = finished and working == [after]

        if case.store == "tree":
            with backup_restored(store) as differs:
                for user, passwords in case.passwords.items() if differs else ():
                    assert sum(works(user, password) for password in set(passwords)) == 1, (line, user)

        again = run(*command, stdin=case.stdin)
        # Once the change has taken effect, the old password is wrong, and a removed account is not enrolled.
        assert again.status == 0 or (finished and (by_pam or "not enrolled" in again.err)), (line, again)
        assert all(works(user, after) for user, (_, after) in case.passwords.items()), line
        if case.store == "tree":
            with backup_restored(store) as differs:
                for user, passwords in case.passwords.items() if differs else ():
                    assert any(works(user, password) for password in passwords[::-1]), (line, user)
        left = contents(store.top)
        assert not any(unix_hash(password).encode() in data for password in case.gone for data in left.values()), line
        assert not {kind for kind, _ in store.findings()} & {
            "damaged-store",
            "damaged-record",
            "stale-record",
            "unsafe-mode",
        }, line
