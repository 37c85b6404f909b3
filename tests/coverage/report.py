"""Prints the share of branches that the tests have taken in each folder, and annotates the sources. Usage: report.py BUILD_DIR"""

import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(sys.argv[1]).resolve()


def output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def main() -> None:
    merged = BUILD / "merged.profdata"
    output("llvm-profdata", "merge", "--failure-mode=all", "-o", merged, *(BUILD / "profiles").iterdir())
    binaries = {path.resolve() for pattern in ("sbin/*", "libexec/crooked/*", "lib*/**/*.so") for path in BUILD.glob(pattern)}
    first, *rest = sorted(binaries)
    inputs = [f"-instr-profile={merged}", str(first), *(f"-object={path}" for path in rest)]
    output("llvm-cov", "show", "-show-branches=count", "-show-instantiations=false", f"-output-dir={BUILD}/annotated", *inputs)

    taken: Counter[str] = Counter()
    total: Counter[str] = Counter()
    for file in json.loads(output("llvm-cov", "export", "-summary-only", *inputs))["data"][0]["files"]:
        for name in (str(Path(file["filename"]).resolve().relative_to(SOURCE).parent), "total"):
            taken[name] += file["summary"]["branches"]["covered"]
            total[name] += file["summary"]["branches"]["count"]
    for name, count in sorted((+total).items()):
        print(f"{name:32} {taken[name]:5} of {count:5} branches {taken[name] / count:5.0%}")
    print(f"The sources, with a count for each branch, are under {BUILD}/annotated.")


main()
