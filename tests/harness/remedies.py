"""Pasting commands into a shell, as an administrator would."""

import re
from collections.abc import Mapping, Sequence

import pexpect  # type: ignore[import]

from .build import ENVIRONMENT, SOURCE, Word


def paste(script: str, password: str, before: Sequence[Word] = (), env: Mapping[str, str] | None = None) -> str:
    """Runs the script on a terminal, and types the password at each prompt. It must succeed."""
    words = [*map(str, before), "script", "-qec", f"set -e; {script}", "/dev/null"]
    variables = {**ENVIRONMENT, "SHELL": "/bin/sh", "DEBIAN_FRONTEND": "noninteractive", **(env or {})}
    child = pexpect.spawn(words[0], words[1:], env=variables, encoding="utf-8", codec_errors="replace", timeout=300)
    output = ""
    while child.expect([r"[Nn]ew password: $", pexpect.EOF]) == 0:
        output += child.before
        child.sendline(password)
    output += child.before
    child.close()
    assert child.exitstatus == 0, (script, output)
    return output


def commands_in(page: str) -> dict[str, str]:
    """The indented commands of a page under docs/, by heading."""
    text = re.sub(r"^```.*?^```", "", (SOURCE / "docs" / page).read_text(), flags=re.M | re.S)
    parts = re.split(r"^#+ (.*)\n", text, flags=re.M)[1:]
    found = {heading: "\n".join(re.findall(r"^    (.*)", body, re.M)) for heading, body in zip(parts[::2], parts[1::2])}
    return {heading: commands for heading, commands in found.items() if commands}
