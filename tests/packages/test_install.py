"""What cmake --install and the packages deliver."""

import re
import shutil

import pytest
from harness.build import BUILD, CLIENT, HELPER, LIBRARY, MODULE, SOURCE, TOOL, documented_package, run

pytestmark = pytest.mark.plain_build
CELL = BUILD / "libexec/crooked/crooked-cell"
WORKER = BUILD / "libexec/crooked/crookedd"


def exports(path):
    symbols = run("nm", "-D", "--defined-only", "--with-symbol-versions", path).ok()
    return {line.split()[2] for line in symbols.splitlines() if line.split()[1] != "A"}


def needed(path):
    return set(re.findall(r"NEEDED.*\[(lib[\w+]+)", run("readelf", "-d", path).ok()))


def test_the_export_lists_are_pinned():
    public = "correct draw export free hash id load password_hash password_verify strerror version"
    symbols = exports(LIBRARY)
    private = {symbol for symbol in symbols if symbol.endswith("@@CROOKED_PRIVATE")}
    later = {"crooked_isolate@@CROOKED_2", "crooked_answer@@CROOKED_3", "crooked_correct2@@CROOKED_4", "crooked_hash2@@CROOKED_4"}
    assert symbols - private == {f"crooked_{name}@@CROOKED_1" for name in public.split()} | later
    assert not any("compute_c" in symbol for symbol in private)  # C with a shorter R
    assert exports(MODULE) == {"pam_sm_authenticate", "pam_sm_chauthtok", "pam_sm_setcred"}


def test_the_login_path_links_only_what_it_must():
    runtime = {"libc", "libm", "libstdc++", "libgcc_s"}
    assert needed(LIBRARY) - runtime == set()
    assert needed(CELL) == {"libc"}
    assert needed(MODULE) == {"libc", "libpam"}
    assert needed(HELPER) - runtime == needed(WORKER) - runtime == {"libcrooked"}
    assert "libcrooked" in needed(TOOL)
    assert "libstdc++" not in needed(CLIENT)
    for binary in (LIBRARY, MODULE, HELPER, TOOL, *CELL.parent.iterdir()):
        assert not re.search("libcrypt|libnettle", run("ldd", binary).ok()), binary


def test_the_rescue_prompt_has_no_means_to_ask_the_service():
    def can_connect(binary):
        return re.search(r" U connect\b", run("nm", "-D", binary).ok()) is not None

    assert can_connect(MODULE)
    assert not can_connect(CELL.parent / "crooked-sulogin")
    assert not can_connect(LIBRARY)


@pytest.mark.parametrize("binary", [LIBRARY, MODULE, HELPER, TOOL, CELL, WORKER], ids=lambda path: path.name)
def test_binaries_are_hardened(binary):
    elf = run("readelf", "-W", "--file-header", "--segments", "--dynamic", "--dyn-syms", binary).ok()
    assert all(mark in elf for mark in ("DYN (", "GNU_RELRO", "BIND_NOW", "__stack_chk_fail"))
    assert re.search(r"GNU_STACK.* RW  ", elf)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Staged with DESTDIR and then moved to its prefix, all but the module, whose place is the system's."""
    scratch = tmp_path_factory.mktemp("install")
    prefix, stage = scratch / "a-prefix-chosen-late", scratch / "stage"
    run("cmake", "--install", BUILD, "--prefix", prefix, env={"DESTDIR": str(stage)}).ok()
    shutil.move(stage / prefix.relative_to("/"), prefix)
    pam_libdir = run("pkg-config", "--variable=libdir", "pam").ok().strip()
    module = stage / pam_libdir.lstrip("/") / "security/pam_crooked.so"
    assert [path for path in stage.rglob("*") if path.is_file()] == [module]
    return prefix, module


def test_an_installation_under_any_prefix_serves_a_login(installed, store):
    prefix, module = installed
    for binary in (prefix / "libexec/crooked/crookedd", prefix / "sbin/crooked-chkpwd", prefix / "sbin/crooked-passwd"):
        assert f"libcrooked.so.1 => {prefix}/" in run("ldd", binary).ok()
    assert [path.name for path in (prefix / "include").rglob("*.h")] == ["crooked.h"]
    run(prefix / "sbin/crooked-passwd", "--store", store.path, "--stdin", "bob", stdin="bob's horse").ok()
    (store.confdir / "service").write_text(f"auth required {module} store={store.path}\n")
    assert store.works("bob", "bob's horse")
    (prefix / "libexec/crooked/crookedd").chmod(0)  # which shows that the module has used this worker
    assert "doing its work in this process" in store.pam("bob", "auth", ["bob's horse"]).log


def test_the_example_checks_a_password_against_a_record_that_has_lost_its_last_newline(installed, tmp_path):
    (libdir,) = (path.parent for path in installed[0].rglob("libcrooked.so"))
    flags = run("pkg-config", "--cflags", "--libs", "crooked", env={"PKG_CONFIG_PATH": f"{libdir}/pkgconfig"}).ok().split()
    run("cc", "-Wall", "-Werror", SOURCE / "examples/password.c", "-o", tmp_path / "example", *flags, f"-Wl,-rpath,{libdir}").ok()
    assert run(tmp_path / "example").ok().split() == "right horse accepted wrong horse rejected".split()


@pytest.mark.parametrize("example, cheat", [("proof_of_work", "secret nonce"), ("signature", "forged")])
def test_an_example_builds_both_ways_and_the_backdoor_cheats_only_the_plain_hash(installed, tmp_path, example, cheat):
    prefix, _ = installed
    (libdir,) = (path.parent for path in prefix.rglob("libcrooked.so"))
    flags = run("pkg-config", "--cflags", "--libs", "crooked", "libcrypto", env={"PKG_CONFIG_PATH": f"{libdir}/pkgconfig"}).ok()
    strict = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-fsanitize=address,undefined"]
    run("cc", *strict, SOURCE / f"examples/{example}.c", "-o", tmp_path / "by-hand", *flags.split(), f"-Wl,-rpath,{libdir}").ok()
    run("cmake", "-G", "Ninja", "-S", SOURCE / "examples", "-B", tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}").ok()
    run("cmake", "--build", tmp_path, "--target", example).ok()
    for program in ("by-hand", example):
        shown = run(tmp_path / program).ok()
        assert re.search(f"plain hash, {cheat}: +accepted", shown)
        assert re.search(f"corrected hash, {cheat}: +rejected", shown)


def test_the_demo_passes_and_the_readme_shows_its_output():
    shown = run(SOURCE / "tests/demo.sh", BUILD).ok()
    assert shown.strip() in (SOURCE / "README.md").read_text()


def test_man_pages_render_without_warnings():
    for page in (SOURCE / "docs/man").iterdir():
        result = run("man", "--warnings", "-l", page, env={"MANWIDTH": "120"})
        assert "NAME" in result.ok(), page
        assert result.err == "", page


@pytest.mark.parametrize("typed, offered", [("--ro", "--root --rotate"), ("--method = b", "bcrypt"), ("roo", "root")])
def test_bash_completes(typed, offered):
    script = f'. "$1"; COMP_WORDS=(x {typed}); COMP_CWORD={len(typed.split())}; _crooked_passwd "$2"; echo "${{COMPREPLY[*]}}"'
    assert run("bash", "-c", script, "-", SOURCE / "packaging/crooked-passwd.bash", TOOL).ok().strip() == offered


def assert_holds_the_product(files, development_files):
    for part in (
        "libcrooked.so.1",
        "security/pam_crooked.so",
        "crooked-chkpwd",
        "crooked-cell",
        "bin/crooked-passwd",
        "man8/pam_crooked.8",
        "man5/crooked.5",
        "completions/crooked-passwd",
    ):
        assert part in files
    for part in ("crooked/crooked.h", "crooked.pc", "crooked-config.cmake", "man3/libcrooked.3"):
        assert part in development_files
        assert part not in files
    assert not re.search("/etc/crooked/.|subverted|libcrypt|libnettle", files + development_files)


@pytest.mark.skipif(not shutil.which("dpkg"), reason="the deb is built only where there is dpkg")
@pytest.mark.packages
def test_the_debs_hold_the_product_and_pass_lintian():
    debs = documented_package("crooked_*.deb"), documented_package("libcrooked-dev_*.deb")
    assert_holds_the_product(*(run("dpkg", "-c", deb).ok() for deb in debs))
    run("lintian", "--fail-on", "error,warning", *debs, documented_package("crooked_*.dsc")).ok()


@pytest.mark.packages
def test_the_rpms_hold_the_product_and_pass_rpmlint():
    source = documented_package("*.src.rpm")
    binary = documented_package("crooked-[0-9]*.rpm")
    rpms = binary, documented_package("crooked-devel-[0-9]*.rpm")
    assert_holds_the_product(*(run("rpm", "-qlp", rpm).ok() for rpm in rpms))
    assert re.search(r"^-rwsr-xr-x .* root +root .*/crooked-chkpwd$", run("rpm", "-qlvp", binary).ok(), re.M)
    assert " 0 errors, 0 warnings" in run("rpmlint", "-r", SOURCE / "packaging/rpm/crooked.rpmlintrc", source, *rpms).out
