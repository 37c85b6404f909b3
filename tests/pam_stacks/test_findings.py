"""What --check sees in the stacks of an image: options, vendors' folders, and whether the module loads."""

import re
import shutil
from pathlib import Path

import pytest
from harness.build import BUILD, LIBRARY, MODULE, run
from harness.stacks import findings, kinds, lines, ours, paste, repair

WORKER = BUILD / "libexec/crooked/crookedd"
CARRIED = {
    "minlen=20": "minlen=20",
    "minlen=4": "minlen=4",
    "remember=5": "remember=5",
    "remember=900": "remember=400",
    "[authtok_type=the mail]": "[authtok_type=the mail]",
    "sha512": "method=sha512crypt",
    "md5 blowfish": "method=bcrypt",
    "gost_yescrypt": "method=gost-yescrypt",
    "yescrypt rounds=9": "method=yescrypt cost=9",
    "yescrypt rounds=5000": "method=yescrypt cost=11",
    "sha512 rounds=65536": "method=sha512crypt cost=65536",
    "sha256 rounds=65536": "method=sha512crypt cost=65536",
}
HARMLESS = "yescrypt obscure minlen=6 remember=0 authtok_type= nullok nullresetok try_first_pass shadow nis noreap likeauth quiet audit debug broken_shadow"


def password_stack(tree, theirs, mine="", *above):
    tree.service(
        "common-password", *above, ours("password", "done", mine), f"password sufficient pam_unix.so use_authtok {theirs}"
    )


@pytest.mark.parametrize("option", CARRIED)
def test_an_option_of_pam_unix_is_carried_to_our_line(tree, option):
    password_stack(tree, option)
    assert kinds(tree) == ["service-option-lost"]
    repair(tree)
    assert lines(tree, "common-password")[0] == ours("password", "done", CARRIED[option])


def test_options_that_lose_nothing_are_no_finding(tree):
    for theirs, mine in [
        (HARMLESS, ""),
        ("md5", ""),
        ("sha256", ""),
        ("minlen=8 remember=2 sha512 rounds=9000", "minlen=12 remember=5 method=yescrypt"),
    ]:
        password_stack(tree, theirs, mine)
        assert findings(tree) == [], theirs


def test_rounds_alone_belong_to_the_method_in_login_defs(tree):
    (tree.etc / "login.defs").write_text("ENCRYPT_METHOD SHA512\n")
    password_stack(tree, "rounds=70000", "cost=3 debug")
    repair(tree)
    assert lines(tree, "common-password")[0] == ours("password", "done", "debug method=sha512crypt cost=70000")


@pytest.mark.parametrize(
    "options, conf, carried",
    [
        ("", "", "remember=10"),
        ("remember=24 enforce_for_root", "remember = 3\n", "remember=24 enforce_for_root"),
        ("", "# remember = 9\nremember = 3\nenforce_for_root\n", "remember=3 enforce_for_root"),
    ],
)
def test_pam_pwhistory_is_carried_to_our_line(tree, options, conf, carried):
    (tree.etc / "security").mkdir()
    (tree.etc / "security/pwhistory.conf").write_text(conf)
    password_stack(tree, "", "use_authtok", f"password requisite pam_pwhistory.so {options}")
    assert kinds(tree) == ["service-option-lost"]
    repair(tree)
    assert lines(tree, "common-password")[1] == ours("password", "done", f"use_authtok {carried}")


def test_use_first_pass_is_carried_only_where_it_is_known_to_work(tree):
    stack = [ours("auth", "done"), "auth sufficient pam_unix.so use_first_pass nodelay"]
    tree.service("ftp", "auth required pam_exec.so", *stack)
    tree.service("imap", "auth optional pam_krb5.so", stack[1])
    repair(tree)
    assert lines(tree, "ftp")[1] == ours("auth", "done", "nodelay")
    assert lines(tree, "imap")[1] == ours("auth", "done", "stock_codes use_first_pass nodelay")


@pytest.mark.parametrize(
    "line, cause",
    [
        ("auth requierd pam_env.so", "this control"),
        ("atuh required pam_env.so", "this line"),
        ("auth [default=9] pam_env.so", "past the end"),
    ],
)
def test_a_broken_line_that_refuses_everyone_is_a_finding(tree, line, cause):
    tree.service("other", "auth required pam_deny.so")
    tree.service("ftp", line, "@include common-auth")
    (finding,) = findings(tree)
    assert finding["kind"] == "service-refuses-all"
    assert cause in finding["problem"]
    assert "ftp" in finding["problem"]
    assert finding["subject"].endswith("/ftp:1")
    assert finding["severity"] == "note"

    tree.service("ftp", line, *lines(tree, "common-auth"))
    assert [finding["severity"] for finding in findings(tree)] == ["error"]


@pytest.mark.parametrize(
    "stack",
    [
        ["auth requisite pam_deny.so", "@include common-auth"],
        ["@include common-auth", "auth required pam_deny.so"],
        ["password required pam_deny.so", "@include common-password"],
        ["auth required pam_deny.so", "auth required pam_unix.so"],
        ["auth required pam_deny.so", "auth required pam_crooked.so"],
    ],
    ids=" + ".join,
)
def test_a_stack_that_was_closed_on_purpose_is_no_finding(tree, stack):
    tree.service("ftp", *stack)
    assert findings(tree) == []


@pytest.mark.parametrize(
    "stack",
    [
        [
            "auth [success=1 default=ignore] pam_unix.so",
            "auth required pam_crooked.so",
            "auth requisite pam_deny.so",
            "auth required pam_permit.so",
        ],
        ["auth required pam_env.so", "auth [success=bad default=ignore] pam_crooked.so"],
    ],
    ids=["inside a jump", "alone"],
)
def test_a_stack_that_our_line_has_closed_is_an_error_at_that_line(tree, stack):
    tree.service("ftp", *stack)
    (finding,) = findings(tree)
    assert (finding["kind"], finding["severity"]) == ("service-refuses-all", "error")
    assert finding["subject"].endswith("/ftp:2")


def test_a_closed_stack_is_reported_although_another_service_includes_another_of_its_groups(tree):
    tree.service(
        "ftp", "auth required pam_env.so", "auth [success=bad default=ignore] pam_crooked.so", "account required pam_unix.so"
    )
    tree.service("borrower", "account include ftp")
    (finding,) = findings(tree)
    assert (finding["kind"], finding["severity"]) == ("service-refuses-all", "error")
    assert finding["subject"].endswith("/ftp:2")


def test_a_service_that_was_broken_before_us_does_not_stop_protection(tree):
    tree.service("xpra", "auth include system-auth")
    tree.service("imap", "auth requierd pam_unix.so")
    assert [finding["severity"] for finding in findings(tree)] == ["note", "note"]
    tree.tool("--protect", "--dry-run").ok()

    tree.service("xpra", "auth sufficient pam_unix.so", "auth include system-auth")
    assert "xpra:2" in tree.tool("--protect", "--dry-run").err


@pytest.mark.parametrize(
    "module",
    ["pam_unix_ng.so", "pam_unix2.so", "pam_tcb.so", "pam_pwdb.so", "pam_unix_auth.so", "pam_pwdfile.so pwdfile=/etc/shadow"],
)
def test_every_module_that_checks_shadow_needs_our_line(tree, module):
    tree.service("imap", "auth required pam_pwdfile.so pwdfile=/etc/imap.passwd")
    tree.service("ftp", f"auth sufficient {module}", "auth required pam_deny.so")
    (finding,) = findings(tree)
    assert finding["kind"] == "service-unprotected"
    assert finding["problem"].startswith(module.partition(".")[0] + " ")
    repair(tree)
    assert lines(tree, "ftp")[0] == ours("auth", "done", "stock_codes")


def test_pam_unix_ngs_default_length_is_carried_to_our_line(tree):
    tree.service("ftp", "password sufficient pam_unix_ng.so")
    repair(tree)
    assert lines(tree, "ftp") == [
        ours("password", "done", "stock_codes minlen=8"),
        "password sufficient pam_unix_ng.so use_authtok",
    ]


@pytest.mark.parametrize("folder", ["usr/lib/pam.d", "usr/share/pam/pam.d", "usr/share/pam.d", "usr/etc/pam.d"])
def test_a_vendors_stack_is_corrected_in_a_copy(tree, folder):
    vendor = tree.top / folder / "ftp"
    vendor.parent.mkdir(parents=True)
    vendor.write_text("auth sufficient pam_unix.so\n")
    assert [finding["subject"] for finding in findings(tree)] == [f"{vendor}:1"]
    repair(tree)
    assert vendor.read_text() == "auth sufficient pam_unix.so\n"
    assert lines(tree, "ftp")[0] == ours("auth", "done", "stock_codes")


def test_authselects_links_stay_inside_the_image_and_its_profile_gets_our_lines(tree):
    stack = "auth [default=1 ignore=ignore success=ok] pam_localuser.so\nauth sufficient pam_unix.so\nauth sufficient pam_sss.so\nauth required pam_deny.so\n"
    generated, profile = tree.etc / "authselect", tree.top / "usr/share/authselect/default/sssd"
    shutil.rmtree(tree.etc / "pam.d")
    for folder in (tree.etc / "pam.d", generated, profile):
        folder.mkdir(parents=True)
    (generated / "authselect.conf").write_text("sssd\nwith-faillock\n")
    (profile / "nsswitch.conf").write_text("passwd: files sss\n")
    for name in ("system-auth", "password-auth"):
        (generated / name).write_text(stack)
        (profile / name).write_text(stack)
        (tree.etc / "pam.d" / name).symlink_to(f"/etc/authselect/{name}")
    assert kinds(tree) == ["service-unprotected"] * 2
    paste(*findings(tree))
    assert (
        (generated / "system-auth")
        .read_text()
        .startswith(f"auth [default=2 ignore=ignore success=ok] pam_localuser.so\n{ours('auth', 'done', 'stock_codes')}\n")
    )
    assert kinds(tree) == ["service-generated"]
    paste(*findings(tree))
    assert findings(tree) == []
    assert (tree.etc / "pam.d/system-auth").is_symlink()
    assert (generated / "authselect.conf").read_text() == "custom/crooked\nwith-faillock\n"
    assert sorted(path.name for path in (generated / "custom/crooked").iterdir()) == [
        "nsswitch.conf",
        "password-auth",
        "system-auth",
    ]
    assert retires(tree)


def retires(tree):
    tree.set("alice", "right horse")
    return tree.shadow("alice")[1].startswith("*crooked*")


@pytest.fixture
def image(tree):
    """A tree with this machine's libpam, and the module with all that it needs. Gives the module's folder."""
    libraries = [Path(path) for path in re.findall(r"(/\S+) \(0x", run("ldd", MODULE, WORKER).ok())]
    home = next(path for path in libraries if path.name == "libpam.so.0").parent
    (tree.top / "usr/lib").mkdir(parents=True)
    (tree.top / "lib").symlink_to("/usr/lib")
    home = tree.top / "usr/lib" / home.name
    (home / "security").mkdir(parents=True)
    for library in set(libraries) - {LIBRARY}:
        shutil.copyfile(library, home / library.name)
    # The build's module and worker find the rest by their run paths.
    for file in (LIBRARY, WORKER):
        run("install", "-D", file, f"{tree.top}{file}").ok()
    shutil.copyfile(MODULE, home / "security/pam_crooked.so")
    for name in ("unix", "deny", "permit"):
        (home / f"security/pam_{name}.so").touch()
    return home / "security"


def test_an_image_that_holds_the_module_retires_hashes(tree, image):
    assert findings(tree) == []
    assert retires(tree)
    tree.service("ftp", "auth required pam_absent.so", "@include common-auth")
    assert kinds(tree) == ["service-refuses-all"]


def test_obscure_is_carried_where_pam_unix_has_the_checks(tree, image):
    password_stack(tree, "obscure")
    assert findings(tree) == []
    (image / "pam_unix.so").write_text("a palindrome")
    repair(tree)
    assert lines(tree, "common-password")[0] == ours("password", "done", "obscure")


def damage(path, at, data):
    whole = path.read_bytes()
    path.write_bytes(whole[:at] + data + whole[at + len(data) :])


DAMAGE = {
    "there is no file": lambda module: module.unlink(),
    "lacks libaudit.so.1": lambda module: (module.parent.parent / "libaudit.so.1").unlink(),
    "not a whole shared library": lambda module: module.write_bytes(module.read_bytes()[:5000]),
    "another machine": lambda module: damage(module, 18, b"\xf0\x00"),
    "no file": lambda module: module.unlink() or module.symlink_to(MODULE),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_an_image_that_could_not_load_the_module_keeps_hashes(tree, image, cause):
    DAMAGE[cause](image / "pam_crooked.so")
    assert not retires(tree)
    found = findings(tree)
    assert found
    assert all(finding["kind"] == "service-not-loaded" and cause in finding["problem"] for finding in found)


WORKER_DAMAGE = {
    "is missing": lambda worker, library: worker.unlink(),
    "is not a whole program": lambda worker, library: worker.write_bytes(worker.read_bytes()[:5000]),
    "another machine": lambda worker, library: damage(worker, 18, b"\xf0\x00"),
    "lacks libcrooked.so.1": lambda worker, library: library.unlink(),
    "not every user may use": lambda worker, library: worker.chmod(0o700),
}


@pytest.mark.parametrize("cause", WORKER_DAMAGE)
def test_an_image_whose_module_would_have_no_worker_keeps_hashes(tree, image, cause):
    WORKER_DAMAGE[cause](Path(f"{tree.top}{WORKER}"), Path(f"{tree.top}{LIBRARY}"))
    assert not retires(tree)
    (finding,) = (finding for finding in tree.json("--check")["findings"] if finding["kind"] == "worker-broken")
    assert cause in finding["problem"]
    assert finding["severity"] == "error"


@pytest.mark.parametrize("name", ["/lib/security/pam_crooked.so", "pam_crooked.so\r", "pam_crooked.so use_first_pass"])
def test_a_line_that_cannot_work_keeps_hashes_in_a_tree_of_configuration(tree, name):
    tree.service("common-auth", ours("auth", "done").replace("pam_crooked.so", name), "auth sufficient pam_unix.so")
    assert not retires(tree)
