"""--check."""

import pytest
from harness.build import TOOL, run
from harness.pam import CONTROL
from harness.unix import unix_hash

UNIX = "auth sufficient pam_unix.so"


@pytest.fixture
def sound(tree):
    tree.tool("--batch", "--retire-unix", "--cost", "1", stdin="root:a\nalice:b\nbob:c\n").ok()
    tree.service("login", "auth requisite pam_nologin.so", "@include common-auth", "@include common-password")
    tree.service("su", "auth sufficient pam_rootok.so", "auth substack common-auth", "auth optional pam_group.so")
    tree.service("runuser", "auth sufficient pam_rootok.so")
    tree.service("login.dpkg-old", UNIX)
    return tree


def test_a_host_in_order_gets_one_line(sound):
    assert sound.tool("--check").ok() == f"In order: 3 accounts enrolled on R {sound.current}, 3 services protected.\n"
    assert sound.json("--check") == {"ok": True, "enrolled": 3, "findings": []}


SERVICES = {
    "pam_unix alone": ([UNIX], "service-unprotected"),
    "a named store only": (["auth required pam_crooked.so store=/srv/x", UNIX], "service-unprotected"),
    "sufficient": (["auth sufficient pam_crooked.so", UNIX], "service-falls-through"),
    "pam_unix first": ([UNIX, "@include common-auth"], "service-falls-through"),
    "a jump into an include": (["auth [success=1 default=ignore] pam_succeed_if.so", "auth include common-auth"], "service-falls-through"),
    "a jump over a substack": (["auth [success=1 default=ignore] pam_succeed_if.so", "auth substack common-auth", UNIX], "service-falls-through"),
    "a jump that is too short": ([f"auth {CONTROL.replace('2', '1')} pam_crooked.so", UNIX, "auth required pam_deny.so"], "service-locks-out"),
    "a missing include": (["@include nowhere"], "service-unreadable"),
    "a loop of includes": (["auth include ftp"], "service-unreadable"),
    "a change by pam_unix": (["password required pam_unix.so"], "password-unprotected"),
    "a change by both": (["password required pam_crooked.so", "password required pam_unix.so use_authtok"], "password-unprotected"),
    "no use_authtok": (["password [success=done default=bad] pam_crooked.so", "password required pam_unix.so"], "password-unprotected"),
}


def test_a_service_that_goes_around_the_module_is_found(sound):
    for case, (lines, kind) in SERVICES.items():
        sound.service("ftp", *lines)
        (finding,) = sound.json("--check")["findings"]
        assert finding["kind"] == kind and "ftp" in finding["subject"] + finding["problem"] and finding["remedy"], case


def test_a_fault_in_a_shared_file_is_reported_once(sound):
    sound.service("common-auth", UNIX)
    (finding,) = sound.json("--check")["findings"]
    assert finding["subject"].endswith("common-auth:1") and "common-auth, login, su" in finding["problem"]


def test_each_finding_about_accounts_has_a_remedy_that_clears_it(sound):
    for uid, name in enumerate(["old", "kept", "imported", "stale", "damaged", "missing", "it's;new"], 2000):
        sound.add(name, uid, unix_hash(name))
    sound.add("blank", 3000, "")
    sound.set("old", "x")
    sound.tool("--rotate").ok()
    sound.tool("--batch", "--cost", "1", stdin="".join(f"{n}:x\n" for n in "root alice bob stale damaged missing".split())).ok()
    sound.set("kept", "x", "--keep-unix")
    sound.tool("--import", "imported").ok()
    sound.replace(sound.shadow("stale")[1], "!")
    sound.file("damaged").write_text("version=1\n")
    sound.file("missing").unlink()
    sound.file("alice").chmod(0o644)
    assert sound.findings() == [
        ("damaged-record", "damaged"), ("imported-record", "imported"), ("kept-hash", "kept"),
        ("missing-record", "missing"), ("not-enrolled", "blank"), ("not-enrolled", "it's;new"),
        ("old-randomness", "old"), ("stale-record", "stale"), ("unsafe-mode", str(sound.file("alice"))),
    ]
    result = sound.tool("--check")
    assert result.status == 1 and result.out.count("remedy: ") == 9

    for _ in ("the findings", "the record that importing leaves"):
        for finding in sound.json("--check")["findings"]:
            remedy = finding["remedy"]
            command = remedy[max(remedy.find("crooked-passwd"), 0) :].partition(", or ")[0]
            asks = command.startswith("crooked-passwd") and "--import" not in command
            run("sh", "-c", command + (" --stdin" if asks else ""), stdin="x", env={"PATH": f"{TOOL.parent}:/usr/bin:/bin"}).ok()
    assert sound.findings() == []


def test_a_missing_or_unsafe_store_is_a_finding(tree):
    assert ("no-store", str(tree.path)) in tree.findings()
    tree.set("alice", "x")
    (tree.path / "users").chmod(0o777)
    assert ("unsafe-mode", str(tree.path / "users")) in tree.findings()


def test_a_folder_above_the_store_that_others_can_write_is_a_finding(store):
    assert store.tool("--check").status == 0
    store.path.parent.chmod(0o777)
    assert store.findings() == [("unsafe-mode", str(store.path.parent))]
