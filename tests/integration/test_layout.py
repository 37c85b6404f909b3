"""The source against docs/architecture.md."""

import re

import pytest
from harness.build import SOURCE, run

pytestmark = pytest.mark.plain_build
PAGE = (SOURCE / "docs/architecture.md").read_text()


def test_includes_run_one_way_as_the_table_says():
    rows = dict(re.findall(r"^\| `([\w/]+)` \|.*\|(.*)\|$", PAGE, re.M))
    layers = [path for top in ("lib", "admin_tool") for path in (SOURCE / top).iterdir() if path.is_dir()]
    assert {str(path.relative_to(SOURCE)) for path in layers} - {"lib/include"} <= set(rows)
    above = {"lib"}
    for folder, listed in rows.items():
        name, allowed = folder.split("/")[-1], set(listed.split())
        assert allowed <= above, folder
        above.add(name)
        if "lib" in allowed:
            allowed |= {path.name for path in (SOURCE / "lib").iterdir()}
        files = [path for path in (SOURCE / folder).rglob("*") if path.suffix in (".h", ".cpp")]
        assert files, folder
        for path in files:
            assert set(re.findall(r'^#include "([^/"]+)/', path.read_text(), re.M)) <= allowed | {name}, path


def test_the_privileged_path_is_as_long_as_the_page_says_and_the_cell_is_under_300_lines():
    command = re.search(r"^    (wc -l (.*\\\n)*.*)", PAGE, re.M)[1]
    counted = int(run("bash", "-c", f'cd "$0"; {command}', SOURCE).ok().split()[-2])
    stated = int(re.search(r"They hold about ([\d,]+) lines", PAGE)[1].replace(",", ""))
    assert abs(counted - stated) <= 100
    assert sum(path.read_text().count("\n") for path in (SOURCE / "cell").iterdir()) < 300
