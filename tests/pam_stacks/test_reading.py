"""Our reading of PAM files, against the real libpam's."""

from random import Random

import pytest
from harness.build import run
from harness.stacks import FOLLOW, SCRIPTED, Writer


def compare(services):
    real, ours = (run(FOLLOW, reader, *services).ok().splitlines() for reader in ("libpam", "crooked"))
    for service, theirs, mine in zip(services, real, ours, strict=True):
        assert mine == theirs, {path.name: path.read_bytes() for path in service.parent.iterdir()}
    return real


@pytest.mark.parametrize("oddness", [0, 0.03, 0.2])
def test_random_stacks_run_the_same_rules_and_end_alike(tmp_path, oddness):
    writer = Writer(Random(1), str(SCRIPTED), oddness)
    services = []
    for number in range(400):
        folder = tmp_path / str(number)
        folder.mkdir()
        # Debian's libpam looks for a relative include in /etc/pam.d, whatever folder it was given.
        outer, inner = str(folder / "outer"), str(folder / "inner")
        (folder / "inner").write_bytes(writer.file())
        (folder / "outer").write_bytes(writer.file([inner]))
        for name in ("service", "other"):
            if writer.random.random() < 0.9:
                (folder / name).write_bytes(writer.file([outer, inner], [outer, inner]))
        services.append(folder / "service")
    outcomes = " ".join(compare(services)).split()
    assert outcomes.count("=0") > 30
    assert outcomes.count("=6") > 30
    assert outcomes.count("=7") > 5


@pytest.mark.parametrize("how", ["include", "substack"])
def test_nesting_ends_where_libpams_does(tmp_path, how):
    for level in range(20):
        (tmp_path / f"level{level}").write_text(f"auth required {SCRIPTED} 0 {level}\nauth {how} {tmp_path}/level{level + 1}\n")
    (tmp_path / "level20").write_text("")
    compare([tmp_path / f"level{level}" for level in range(20)])


def test_a_line_is_cut_where_libpam_cuts_it(tmp_path):
    for size in range(1018, 1030):
        (tmp_path / f"s{size}").write_text(f"auth required {SCRIPTED} 0 ".ljust(size, "x") + "\n")
    compare(sorted(tmp_path.iterdir()))
