"""What the privileged programs are made of."""

import re

import pytest
from harness.build import BUILD, HELPER, LIBRARY, MODULE, SOURCE, run

pytestmark = pytest.mark.plain_build
PROGRAMS = BUILD / "libexec/crooked"
PRIVILEGED = [MODULE, PROGRAMS / "crookedd", HELPER, LIBRARY, PROGRAMS / "crooked-cell"]


def linked_sources(binary):
    """The project's files that the build says went into the binary's objects."""
    link = run("ninja", "-C", BUILD, "-t", "commands", "-s", binary.resolve().relative_to(BUILD.resolve())).ok()
    assert not re.search(r"\S+\.a\b", link)  # or the members of that archive would have to be counted
    dependencies = run("ninja", "-C", BUILD, "-t", "deps", *re.findall(r"\S+\.o\b", link)).ok()
    files = {(BUILD / name).resolve() for name in re.findall(r"^ +(.+)", dependencies, re.M)}
    return {path for path in files if SOURCE in path.parents and BUILD.resolve() not in path.parents}


@pytest.mark.parametrize("binary", PRIVILEGED, ids=lambda path: path.name)
def test_the_privileged_path_holds_no_parser_of_the_tool(binary):
    files = linked_sources(binary)
    assert files
    assert not any(SOURCE / folder in path.parents for path in files for folder in ("admin_tool", "lib/host"))


def test_the_helper_calls_nothing_that_writes():
    def imports(binary):
        return run("nm", "-DC", "--undefined-only", binary).ok()

    writers = r"Responder|Transaction|Writer|StagedFile|\b(rename|unlink|mkdir|link|fchmod|fchown)\w*@"
    assert re.search(writers, imports(PROGRAMS / "crookedd"))
    assert not re.search(writers, imports(HELPER))
