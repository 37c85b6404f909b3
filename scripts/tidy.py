"""Runs clang-tidy on the C++ files that are named on standard input, each ended by a NUL. Usage: tidy.py BUILD_DIR

Most of clang-tidy's time goes on the standard headers, which it walks again for every file. So the files of one folder
are first joined into one and checked together. A file is checked by itself only if that has found something in it,
and only those findings count.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BUILD = Path(sys.argv[1]).resolve()
MOST_IN_A_BATCH = 12
Flags = tuple[str, ...]


def flags_by_file() -> dict[Path, Flags]:
    found: dict[Path, Flags] = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        found.setdefault(Path(entry["file"]).resolve(), tuple(words[1 : words.index("-o")]))
    return found


def run(*command: str | Path) -> tuple[bool, str]:
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    return done.returncode == 0, re.sub(r".* generated\.\n", "", done.stdout)


def tidy_command(file: Path) -> list[str]:
    """Outside the login path, the static analyzer gives up on a function after a third of its usual steps, to save time."""
    command = ["clang-tidy", "--quiet"]
    if file.relative_to(Path.cwd()).parts[0] in ("admin_tool", "tests"):
        command += [f"--extra-arg={word}" for word in ("-Xclang", "-analyzer-config", "-Xclang", "max-nodes=75000")]
    return command


def check_alone(file: Path) -> bool:
    passed, output = run(*tidy_command(file), "-p", BUILD, file)
    print(output, end="", flush=True)
    return passed


def suspects_among(files: list[Path], flags: Flags) -> list[Path]:
    """Checks the files together, and returns those that must still be checked alone."""
    if len(files) == 1:
        return files
    texts = [file.read_text() for file in files]
    joined = BUILD / f"joined-{files[0].parent.name}-{files[0].name}"
    joined.write_text("".join(texts))
    options = [*flags, "-w", "-iquote", str(files[0].parent)]
    # Two files may use the same private name, and then do not compile as one.
    if not run("clang++", "-fsyntax-only", *options, joined)[0]:
        half = len(files) // 2
        return suspects_among(files[:half], flags) + suspects_among(files[half:], flags)
    passed, output = run(*tidy_command(files[0]), "--config-file=.clang-tidy", joined, "--", *options)
    if passed:
        return []
    places = re.findall(r"^(.+?):(\d+):\d+: error:", output, re.M)
    if not places or any(Path(path) != joined for path, _ in places):
        return files
    file_of_line = [file for file, text in zip(files, texts) for _ in range(text.count("\n"))]
    return sorted({file_of_line[int(line) - 1] for _, line in places})


def check_batch(batch: tuple[list[Path], Flags]) -> bool:
    return all([check_alone(file) for file in suspects_among(*batch)])


def main() -> None:
    known = flags_by_file()
    groups: dict[tuple[Path, Flags], list[Path]] = defaultdict(list)
    for file in sorted(Path(name).resolve() for name in sys.stdin.read().split("\0") if name):
        groups[file.parent if file in known else file, known.get(file, ())].append(file)
    batches = [
        (files[start : start + MOST_IN_A_BATCH], flags)
        for (_, flags), files in groups.items()
        for start in range(0, len(files), MOST_IN_A_BATCH)
    ]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        sys.exit(0 if all(list(pool.map(check_batch, batches))) else 1)


main()
