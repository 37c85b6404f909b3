"""PAM stacks: the findings about a tree's, and random ones made of a module that returns what it is told."""

import json
from collections.abc import Sequence
from random import Random
from typing import Any

from .build import BUILD, TOOL, run
from .host import Host
from .stores import Tree

FOLLOW = BUILD / "tests/follow_stack"
SCRIPTED = BUILD / "tests/pam_scripted.so"

RESULTS = {
    "success": 0,
    "perm_denied": 6,
    "auth_err": 7,
    "user_unknown": 10,
    "new_authtok_reqd": 12,
    "ignore": 25,
    "module_unknown": 28,
}
ACTIONS = ["ok", "ok", "done", "bad", "die", "ignore", "ignore", "reset", "1", "1", "2", "3", "01"]
KEYWORDS = ["required", "requisite", "sufficient", "optional"]
ODD_CONTROLS = [
    "Required",
    "[OPTIONAL]",
    "[ optional]",
    "requierd",
    "[ ]",
    "success=ok",
    "default=1",
    "[success=0]",
    "[success=-1]",
    "[SUCCESS=ok]",
    "[success=OK]",
    "[success=okdefault=ignore]",
    "[success=1default=ok]",
    "[success]",
    "[success=]",
    "[default=ok default=bad]",
    "[default=ignore success=ok success=die]",
    "[success=ok,default=ok]",
    "[default=ok\r]",
    "[success=ok default=ignore",
    "optional\r",
    "[default=999]",
]
# No "[]": libpam 1.5 may crash if that ends up as a module's name.
ODD_ARGUMENTS = ["[a b]", "[a\\]b]c", "[ ]", "a[b", "[a", "a\\", "\\ b", "x#y", "\r", "é", "[a \\\n  b]", "y" * 1100]
ODD_BLANKS = ["\t", "  ", " \\\n", "\\\n\t", " \\ \t\n ", " \\\n\n", " \\\n# note\n", " \\\n \\\n", " \\\r\n", " \\ # note\n"]
ODD_ENDS = ["\r\n", " \n", "#\n", " # note \\\n", "\n\n", "\n\r\n", "\n \t\n", "\n# " + "z" * 1100 + "\n", "\n  \\\n\n"]


def ours(group: str, success: int | str, options: str = "") -> str:
    return f"{group} [success={success} user_unknown=ignore module_unknown=ignore default=bad] pam_crooked.so {options}".rstrip()


def about_stacks(report: Any) -> list[dict[str, str]]:
    return [finding for finding in report["findings"] if finding["kind"].startswith(("service-", "password-"))]


def findings(tree: Tree) -> list[dict[str, str]]:
    return about_stacks(tree.json("--check"))


def host_findings(host: Host) -> list[dict[str, str]]:
    return about_stacks(json.loads(host.run("crooked-passwd", "--check", "--json").out))


def repair_host(host: Host) -> None:
    for finding in host_findings(host):
        assert finding["remedy"], finding
        host.sh(finding["remedy"])
    assert host_findings(host) == []


def kinds(tree: Tree) -> list[str]:
    return sorted(finding["kind"] for finding in findings(tree))


def texts(tree: Tree) -> dict[str, str]:
    return {path.name: path.read_bytes().decode() for path in (tree.etc / "pam.d").iterdir()}


def lines(tree: Tree, name: str) -> list[str]:
    return texts(tree)[name].splitlines()


def paste(*found: dict[str, str]) -> None:
    for finding in found:
        assert finding["remedy"], finding
        run("sh", "-c", finding["remedy"], env={"PATH": f"{TOOL.parent}:/usr/bin:/bin"}).ok()


def repair(tree: Tree) -> None:
    """Pastes every remedy twice, which must do no more than once."""
    found = findings(tree)
    paste(*found)
    once = texts(tree)
    paste(*found)
    assert texts(tree) == once, (found, once, texts(tree), findings(tree))
    assert findings(tree) == [], (found, once, texts(tree), findings(tree))


class Writer:
    """`oddness` is how often a part is spelled strangely or wrongly."""

    def __init__(self, random: Random, module: str, oddness: float) -> None:
        self.random = random
        self.module = module
        self.oddness = oddness
        self.rules = 0

    def pick(self, usual: str, odd: Sequence[str]) -> str:
        return self.random.choice(odd) if self.random.random() < self.oddness else usual

    def control(self) -> str:
        if self.random.random() < 0.5:
            return self.pick(self.random.choice(KEYWORDS), ODD_CONTROLS)
        names = self.random.sample([*RESULTS, *["success", "default"] * 4], self.random.randint(1, 4))
        pairs = [name + self.pick("=", [" = ", "=\t"]) + self.random.choice(ACTIONS) for name in names]
        return "[" + self.pick(" ", ["\t", " \\\n"]).join(pairs) + "]"

    def words(self, includes: Sequence[str]) -> list[str]:
        group = self.random.choice(["auth", "auth", "password"])
        group = self.pick(group, ["-" + group, group.upper(), f"[{group}]", "--" + group, "atuh", "account", "session"])
        if includes and self.random.random() < 0.25:
            how = self.random.choice(["include", "substack", "substack", "SubStack"])
            return [group, how, self.pick(self.random.choice(includes), ["/nowhere", includes[0] + "\r"])]
        self.rules += 1
        script = ",".join(str(self.random.choice([0] * 9 + list(RESULTS.values()))) for _ in range(4))
        module = self.pick(self.module, ["/nowhere.so", f"[{self.module}]", self.module + "\r"])
        words = [group, self.control(), module, script, f"rule{self.rules}", self.pick("", ODD_ARGUMENTS)]
        return words[: int(self.pick("6", "12356"))]

    def file(self, includes: Sequence[str] = (), whole_includes: Sequence[str] = ()) -> bytes:
        """An @include that fails below another include is undefined in libpam, so only a service has them."""
        text = ""
        for _ in range(self.random.randint(0, 8)):
            if whole_includes and self.random.random() < 0.1:
                text += (
                    "\n"
                    + self.pick("@include", ["-@Include"])
                    + " "
                    + self.pick(self.random.choice(whole_includes), ["/nowhere"])
                    + "\n"
                )
            words = self.words(includes)
            if words[1:2] and words[1].lower() in ("include", "substack"):
                text += "\n" + " ".join(words) + "\n"  # Debian's libpam crashes on one that names no file
            else:
                text += self.pick("", [" ", "\t"]) + "".join(word + self.pick(" ", ODD_BLANKS) for word in words).removesuffix(
                    " "
                )
                text += self.pick("\n", ODD_ENDS)
        return (text.removesuffix("\n") + self.pick("\n", ["", " \\\n"])).encode()
