"""--root resolves every path inside the image. Each link here also leads, on this machine, to a decoy."""

import ctypes
import errno
import os
import random

import pytest
from harness.build import TOOL, run
from harness.stores import Tree, contents


@pytest.fixture
def decoy(tmp_path):
    """Another tree, whose accounts, group, cost and stack all differ from the image's."""
    decoy = Tree(tmp_path / "decoy")
    decoy.replace("alice:", "mallory:")
    (decoy.etc / "group").write_text("shadow:x:4242:\n")
    (decoy.etc / "login.defs").write_text("YESCRYPT_COST_FACTOR 2\n")
    decoy.service("common-auth", "auth required pam_unix.so")
    return decoy


def absolute(path):
    return str(path)


def climbing(path):
    return "../" * 40 + str(path).lstrip("/")


def relocate(tree, decoy, name, spell=absolute):
    """Makes `name` a link that means the image's own file inside it, and the decoy's outside."""
    link, outside = tree.top / name, decoy.top / name
    inside = tree.top / outside.relative_to("/")
    inside.parent.mkdir(parents=True, exist_ok=True)
    link.rename(inside)
    link.symlink_to(spell(outside))
    assert link.resolve() == outside
    return inside


@pytest.mark.parametrize("spell", [absolute, climbing])
@pytest.mark.parametrize("name", ["etc", "etc/passwd", "etc/group", "etc/login.defs", "etc/pam.d", "etc/pam.d/common-auth"])
def test_a_link_is_followed_inside_the_image(tree, decoy, name, spell):
    (tree.etc / "login.defs").write_text("YESCRYPT_COST_FACTOR 1\n")
    inside = relocate(tree, decoy, name, spell)
    etc = inside if name == "etc" else tree.etc
    before = contents(decoy.top)

    tree.tool("--stdin", "alice", stdin="new alice").ok()
    assert tree.verifies("alice", "new alice")
    assert "alice:*crooked*" in (etc / "shadow").read_text()  # the decoy's stack would have kept the hash
    assert "$$$y$j75$" in (etc / "shadow").read_text()
    assert (etc / "crooked").stat().st_gid != 4242
    assert "mallory" not in tree.tool("--check", "--json").out
    assert contents(decoy.top) == before
    assert not (decoy.etc / ".pwd.lock").exists()


def test_a_linked_shadow_is_read_inside_the_image_and_never_replaced(tree, decoy):
    tree.set("alice", "new alice")
    relocate(tree, decoy, "etc/shadow")
    before = contents(decoy.top)
    assert tree.verifies("alice", "new alice")
    result = tree.tool("--lock", "alice")
    assert result.status == 3
    assert "not a regular file" in result.err
    assert contents(decoy.top) == before
    assert (tree.etc / "shadow").is_symlink()


@pytest.mark.parametrize(
    "name", ["crooked", "crooked/users", "crooked/kept", "crooked/randomness", "crooked/current", ".pwd.lock", "shadow-"]
)
def test_a_link_in_a_place_that_is_written_changes_nothing_outside(tree, decoy, name):
    for each in (tree, decoy):
        each.set("bob", "new bob", "--keep-unix")
    run("rm", "-r", tree.etc / name).ok()
    (tree.etc / name).symlink_to(decoy.etc / name)

    def state():
        return {path: (path.stat().st_mode, path.stat().st_ctime_ns) for path in decoy.top.rglob("*")}

    before = state()
    commands = ["--init", "--rotate", "--import --retire-unix bob", "--import --keep-unix alice", "--remove --lock bob"]
    assert 3 in [tree.tool(*command.split()).status for command in commands]
    assert state() == before


def test_a_store_outside_the_image_leaves_no_trace_in_it(tree, decoy):
    decoy.set("bob", "new bob", "--keep-unix")
    tree.path.symlink_to(decoy.path)
    assert (tree.path / "kept/1001").exists()
    assert tree.json("--status", "bob")["state"] == "not-enrolled"
    assert decoy.current not in tree.tool("--check").out


def test_a_top_whose_etc_leads_nowhere_inside_is_refused(decoy, tmp_path):
    (tmp_path / "image").mkdir()
    (tmp_path / "image/etc").symlink_to(decoy.etc)
    result = run(TOOL, "--root", tmp_path / "image", "--init")
    assert result.status == 3
    assert "image/etc is missing" in result.err
    assert not decoy.path.exists()


def look_up_in_root(top, path):
    """The kernel's own answer, from openat2 with RESOLVE_IN_ROOT: a file's text, or None."""
    openat2, resolve_in_root = 437, 0x10
    how = (ctypes.c_uint64 * 3)(os.O_RDONLY, 0, resolve_in_root)
    root = os.open(top, os.O_RDONLY)
    libc = ctypes.CDLL(None, use_errno=True)
    while (fd := libc.syscall(openat2, root, path.encode(), how, ctypes.c_size_t(24))) < 0 and ctypes.get_errno() == errno.EAGAIN:
        pass  # something on the machine was renamed meanwhile
    os.close(root)
    if fd < 0:
        assert ctypes.get_errno() in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP)
        return None
    try:
        return os.read(fd, 100).decode()
    except IsADirectoryError:
        return None
    finally:
        os.close(fd)


def test_random_links_lead_where_the_kernel_says(tmp_path):
    dice, top, found = random.Random(10), tmp_path / "image", 0
    folders = {"": "ann", "etc": "bob", "d": "cat", "d/d": "dan", "..": "outside"}
    for folder, user in folders.items():
        (top / folder).mkdir(exist_ok=True)
        (top / folder / "f").write_text(f"{user}:*crooked*0123456789abcdef:1:1::/:\n")

    def target(*ends):
        parts = dice.choices(["..", "..", "..", ".", "", "d", "d", "l", "l", "etc", "f", "gone"], k=dice.randrange(4))
        return dice.choice(["", "/"]) + "/".join([*parts, dice.choice(ends)])

    for _ in range(150):
        links = {top / folder / "l": target("d", "..", ".", "l") for folder in folders if folder != ".."}
        links[top / "etc/passwd"] = target("f", "f", "f", "f", "l/f", "f/", "f/.")
        for link, text in links.items():
            link.unlink(missing_ok=True)
            link.symlink_to(text)
        expected = look_up_in_root(top, "/etc/passwd")
        result = run(TOOL, "--root", top, "--list")
        if expected is None:
            assert result.status == 3, links
        else:
            assert result.ok().splitlines()[1].split()[0] == expected.split(":")[0], links
            found += 1
    assert 30 < found < 120
