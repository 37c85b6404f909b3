"""How the packages are built: the flags that are in force, the paths, the build's own check, and the source packages."""

import json
import re
import shlex
import shutil

import pytest
from harness.build import BUILD, SOURCE, TOOL, documented_package, run

pytestmark = pytest.mark.plain_build
needs_dpkg = pytest.mark.skipif(not shutil.which("dpkg"), reason="the deb is built only where there is dpkg")


@pytest.mark.packages
@pytest.mark.parametrize("kind", [pytest.param("deb", marks=needs_dpkg), "rpm"])
def test_the_c_library_fortifies_every_file_of_a_package_at_level_3(kind):
    """Several flags may name a level, so the C library's header is asked which of them wins."""
    documented_package({"deb": "crooked_*.deb", "rpm": "crooked-[0-9]*.rpm"}[kind])
    (database,) = (SOURCE / "build/package" / kind).rglob("compile_commands.json")
    commands = {entry["command"].partition(" -o ")[0] for entry in json.loads(database.read_text())}
    assert commands
    for command in commands:
        macros = run(*shlex.split(command), "-dM", "-E", "-x", "c++", "-", stdin="#include <features.h>").ok()
        assert "#define __USE_FORTIFY_LEVEL 3\n" in macros, command


@pytest.mark.packages
@pytest.mark.parametrize("kind", [pytest.param("deb", marks=needs_dpkg), "rpm"])
def test_no_binary_of_a_package_is_linked_with_the_builds_folder_as_its_run_path(kind):
    """The install would remove the path, but its length would stay in the bytes. ./run reproduce is the full test."""
    documented_package({"deb": "crooked_*.deb", "rpm": "crooked-[0-9]*.rpm"}[kind])
    commands = [path.read_text() for path in (SOURCE / "build/package" / kind).rglob("link.txt")]
    assert any("pam_crooked.so" in command for command in commands)
    assert [command for command in commands if re.search(r"-rpath,\S*" + re.escape(str(SOURCE)), command)] == []


@pytest.mark.packages
def test_the_rpm_holds_only_stripped_binaries_and_nothing_of_the_builds_folder(tmp_path):
    rpm = documented_package("crooked-[0-9]*.rpm")
    run("sh", "-c", 'rpm2archive - <"$1" | tar -xz -C "$2"', "-", rpm, tmp_path).ok()
    files = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file() and not path.is_symlink()}
    binaries = [path for path, content in files.items() if content.startswith(b"\x7fELF")]
    assert {"crooked-passwd", "pam_crooked.so"} <= {path.name for path in binaries}
    assert not re.search(r"\.symtab|\.debug_", run("readelf", "--wide", "--sections", *binaries).ok())
    for path, content in (files | {rpm: rpm.read_bytes()}).items():
        assert bytes(SOURCE / "build") not in content, path


@needs_dpkg
@pytest.mark.packages
def test_the_debian_source_package_unpacks_to_the_whole_project(tmp_path):
    run("dpkg-source", "--extract", documented_package("crooked_*.dsc"), tmp_path / "source").ok()
    for name in ("run", "tests/fixtures/vectors.txt", "lib/api.cpp", "debian/rules", "debian/changelog"):
        assert (tmp_path / "source" / name).is_file()
    assert not any((tmp_path / "source" / name).exists() for name in ("build", "dist", ".git"))


@pytest.mark.parametrize("target", ["crooked-cell", "pam_crooked", "objects_api"])
def test_red_hats_flags_bring_no_assertions_into_the_cell_or_the_module_and_large_files_are_on(target):
    """With g++ 14 the assertions call into the C++ runtime, which those two must not load."""
    entries = json.loads((BUILD / "compile_commands.json").read_text())
    command = next(entry["command"] for entry in entries if f"/{target}.dir/" in entry["command"])
    compiler, *flags = shlex.split(command.partition(" -o ")[0])
    macros = run(compiler, "-Wp,-D_GLIBCXX_ASSERTIONS", *flags, "-dM", "-E", "-x", "c++", "-", stdin="#include <features.h>").ok()
    assert ("#define _GLIBCXX_ASSERTIONS " in macros) == (target == "objects_api")
    assert "#define __USE_FILE_OFFSET64 1\n" in macros


@pytest.mark.parametrize("setting", ["CROOKED_PAM_DIR=", "CROOKED_PAM_DIR=/security", "CMAKE_INSTALL_SBINDIR="])
def test_a_path_that_came_out_empty_fails_the_configuration(tmp_path, setting):
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.22)\nproject(layout NONE)\nset(CMAKE_INSTALL_LIBDIR lib)\n"
        f'include(GNUInstallDirs)\ninclude("{SOURCE}/cmake/layout.cmake")\n'
    )
    configure = ["cmake", "-G", "Ninja", "-S", tmp_path, "-B", tmp_path / "build"]
    run(*configure).ok()
    refusal = run(*configure, f"-D{setting}")
    assert refusal.status != 0
    assert f"{setting.partition('=')[0]} is '" in refusal.err


@needs_dpkg
@pytest.mark.parametrize(
    "tool, target, missing",
    [("PKG_CONFIG", "override_dh_auto_configure", "libpam's directory"), ("OBJDUMP", "override_dh_gencontrol", "libcrypto.so")],
)
def test_the_debs_build_stops_when_a_lookup_finds_nothing(tool, target, missing):
    make = ["make", "--dry-run", "-C", SOURCE / "packaging", "-f", "debian/rules", target]
    run(*make).ok()
    refusal = run(*make, f"{tool}=true")
    assert refusal.status != 0
    assert f"Cannot find {missing}" in refusal.err


def test_the_builds_own_check_passes_the_tool_and_fails_one_that_accepts_or_refuses_everything():
    check = ["env", "-C", SOURCE, "packaging/check-build"]
    run(*check, TOOL).ok()
    for tool in ("true", "false"):
        failure = run(*check, tool)
        assert failure.status == 1
        assert "The build is faulty" in failure.err
