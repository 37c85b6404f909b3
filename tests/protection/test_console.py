"""The rescue console and SELinux in a system tree. tests/boot asks the real sulogin, systemd and SELinux."""

import os
import subprocess

import pytest
from harness.build import BUILD, CHEAP, ENVIRONMENT, run
from harness.stores import contents

PROMPT = "/usr/libexec/crooked/crooked-sulogin"
BUILT_PROMPT = BUILD / "libexec/crooked/crooked-sulogin"
UNITS = "etc/systemd/system"
DROP_INS = [f"{UNITS}/{mode}.service.d/zzzz-crooked.conf" for mode in ("emergency", "rescue")]
FORCE = "SYSTEMD_SULOGIN_FORCE"

REPLACEABLE = {
    f"{UNITS}/rescue.service.d/override.conf": f"[Service]\nEnvironment=A=b \\\n  '{FORCE}=yes'\n",
    f"{UNITS}/emergency.service.d/inline.conf": f"[Service]\n; a comment\nExecStartPre=/bin/env {FORCE}=1 true\n",
    "etc/default/grub.d/cloud.cfg": f"GRUB_CMDLINE_LINUX=systemd.setenv={FORCE}\n",
    f"{UNITS}/service.d/all.conf": f"[Service]\nEnvironment={FORCE}=1\n",
    f"{UNITS}/emergency.service": '[Service]\nExecStart=-/bin/sh -c "/sbin/sulogin -pe; systemctl default"\n',
    "run/systemd/generator.early/rescue.service.d/50-credential.conf": "[Service]\nExecStart=\nExecStart=sulogin --fo\n",
    "etc/systemd/system.conf.d/force.conf": f"[Manager]\nDefaultEnvironment={FORCE}=true\n",
    "etc/default/grub": f'GRUB_CMDLINE_LINUX="quiet systemd.setenv={FORCE}=1"\n',
    "etc/kernel/cmdline": f"ro {FORCE}\n",
    "usr/lib/systemd/system-generators/coreos-sulogin-force-generator": "#!/bin/sh\n",
}
IRREPLACEABLE = {
    "etc/inittab": "id:2:initdefault:\n~~:S:wait:/sbin/sulogin --force\n",
    "etc/init.d/checkroot.sh": "if ! sulogin -t 30 -e $CONSOLE; then reboot; fi\n",
    "etc/finit.conf": "run [S] /sbin/sulogin --force\n",
    "etc/inittab.d/single.tab": "z6:6:respawn:/sbin/sulogin -e\n",
    "etc/rc.conf": 'rc_shell="/sbin/sulogin --force"\n',
    "etc/runit/runsvdir/single/sulogin/run": "exec chpst -P sulogin -pe /dev/tty1\n",
    f"{UNITS}/maintenance.service": "[Service]\nExecStart=/sbin/sulogin --force\n",
    f"{UNITS}/repair.service": f"[Service]\nEnvironment={FORCE}=1\nExecStart=/lib/systemd/systemd-sulogin-shell x\n",
    f"{UNITS}/rescue.service.d/first.conf": "[Service]\nExecStartPre=/sbin/sulogin -e\n",
    f"{UNITS}/rescue.service.d/~last.conf": "[Service]\nExecStart=\nExecStart=/sbin/sulogin -e\n",
    f"{UNITS}.control/rescue.service.d/zzzz-crooked.conf": "[Service]\n",
}
HARMLESS = {
    "etc/inittab": "#~~:S:wait:/sbin/sulogin --force\n~~:S:wait:/sbin/sulogin -p\n",
    f"{UNITS}/rescue.service.d/off.conf": f"[Service]\nEnvironment={FORCE}=0\n",
    f"{UNITS}/rescue.service.d/~reset.conf": f"[Service]\nEnvironment={FORCE}=1\nEnvironment=\n",
    f"{UNITS}/maintenance.service": "[Service]\nExecStart=/bin/sh -c 'sulogin; echo -e done'\n",
}


def write(tree, name, text):
    path = tree.top / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@pytest.fixture
def image(ready_tree):
    """With systemd and our prompt."""
    tree = ready_tree
    for mode in ("rescue", "emergency"):
        unit = f"[Service]\nExecStart=-/lib/systemd/systemd-sulogin-shell {mode}\n"
        write(tree, f"usr/lib/systemd/system/{mode}.service", unit)
    write(tree, PROMPT[1:], "")
    return tree


def retire_root(tree):
    return tree.tool(*CHEAP, "--retire-unix", "--stdin", "root", stdin="the root horse\n")


def drop_ins(tree):
    return [name for name in DROP_INS if (tree.top / name).exists()]


def findings(tree, *kinds):
    kinds = kinds or ("forced-sulogin", "no-rescue-prompt")
    return [finding for finding in tree.json("--check")["findings"] if finding["kind"] in kinds]


def paste(finding):
    remedy = finding["remedy"].replace(PROMPT, str(BUILT_PROMPT), 1)
    subprocess.run(["sh", "-ec", remedy], check=True, env=ENVIRONMENT)


def test_the_drop_ins_come_with_roots_marker_and_go_with_it(image):
    image.set("alice", "right horse")
    assert drop_ins(image) == []
    retire_root(image).ok()
    assert drop_ins(image) == DROP_INS
    assert findings(image) == []
    own = write(image, f"{UNITS}/rescue.service.d/own.conf", "[Unit]\n")
    image.tool("--remove", "--stdin", "root", stdin="a unix horse\n").ok()
    assert drop_ins(image) == []
    assert own.exists()


def test_each_forcing_that_the_drop_ins_replace_is_reported_only_while_they_are_missing(image):
    retire_root(image).ok()
    for name, text in REPLACEABLE.items():
        path = write(image, name, text)
        assert findings(image) == [], name
        for drop_in in DROP_INS:
            (image.top / drop_in).unlink()
        (finding,) = findings(image)
        assert (finding["kind"], finding["subject"], finding["severity"]) == ("forced-sulogin", str(path), "error")
        paste(finding)
        assert findings(image) == [], name
        path.unlink()


def test_root_keeps_its_hash_where_a_forced_sulogin_cannot_be_replaced(image):
    image.set("alice", "right horse")
    for name, text in IRREPLACEABLE.items():
        path = write(image, name, text)
        before = contents(image.top)
        result = retire_root(image)
        assert result.status != 0, name
        assert str(path) in result.err, name
        assert contents(image.top) == before
        path.unlink()
    retire_root(image).ok()


def test_check_names_a_file_that_has_come_to_force_sulogin_over_a_marker(image):
    retire_root(image).ok()
    for name, text in IRREPLACEABLE.items():
        path = write(image, name, text)
        assert {(finding["subject"], finding["severity"]) for finding in findings(image)} == {(str(path), "error")}
        path.unlink()


def test_settings_that_force_nothing_leave_only_the_missing_prompt_to_report(image):
    for name, text in HARMLESS.items():
        write(image, name, text)
    retire_root(image).ok()
    (image.top / DROP_INS[0]).write_text("")
    (finding,) = findings(image)
    assert finding["kind"] == "no-rescue-prompt"
    paste(finding)
    assert findings(image) == []


def test_an_inittab_that_systemd_has_replaced_is_no_obstacle(image):
    write(image, "etc/inittab", IRREPLACEABLE["etc/inittab"])
    write(image, "usr/lib/systemd/systemd", "")
    (image.top / "sbin").mkdir()
    (image.top / "sbin/init").symlink_to("/usr/lib/systemd/systemd")
    retire_root(image).ok()
    assert image.shadow("root")[1].startswith("*crooked*")


def test_drop_ins_stay_inside_an_image_whose_unit_folder_is_a_link(image, tmp_path):
    outside = tmp_path / "outside"
    outside.mkdir()
    (image.etc / "systemd").symlink_to(outside)
    retire_root(image).ok()
    assert list(outside.iterdir()) == []
    assert len(list((image.top / outside.relative_to("/")).rglob("zzzz-crooked.conf"))) == 2


def test_sync_removes_the_drop_ins_only_once_root_has_no_marker(image):
    shadow = (image.etc / "shadow").read_text()
    retire_root(image).ok()
    run(BUILT_PROMPT, "--sync", "--root", image.top).ok()
    assert drop_ins(image) == DROP_INS
    (image.etc / "shadow").unlink()
    run(BUILT_PROMPT, "--sync", "--root", image.top).ok()
    assert drop_ins(image) == DROP_INS
    (image.etc / "shadow").write_text(shadow)
    run(BUILT_PROMPT, "--sync", "--root", image.top).ok()
    assert drop_ins(image) == []


def test_an_environment_file_that_forces_another_unit_is_an_obstacle_unless_the_unit_is_masked(image):
    path = write(image, "etc/default/repair", f"# {FORCE}=0\n{FORCE}=1\n")
    settings = "[Service]\nEnvironmentFile=-/etc/default/repair\nExecStart=/lib/systemd/systemd-sulogin-shell x\n"
    write(image, f"{UNITS}/repair.service.d/own.conf", settings)
    assert str(path) in retire_root(image).err
    assert not image.shadow("root")[1].startswith("*crooked*")
    write(image, f"{UNITS}/repair.service", "")
    retire_root(image).ok()


def test_root_keeps_its_hash_where_a_unit_cannot_be_read(image):
    os.truncate(write(image, f"{UNITS}/huge.service", ""), 17 << 20)
    result = retire_root(image)
    assert result.status == 1
    assert "huge.service" in result.err
    assert drop_ins(image) == []


def test_check_reports_drop_ins_whose_prompt_is_missing(image):
    retire_root(image).ok()
    (image.top / PROMPT[1:]).unlink()
    assert [(f["kind"], f["subject"]) for f in findings(image)] == [("no-rescue-prompt", f"{image.top}{PROMPT}")]


def test_root_can_change_its_password_on_a_host_that_has_come_to_force_sulogin(image):
    retire_root(image).ok()
    path = write(image, "etc/inittab", IRREPLACEABLE["etc/inittab"])
    result = retire_root(image)
    assert result.status == 0
    assert str(path) in result.err
    path.unlink()
    (image.top / DROP_INS[0]).unlink()
    retire_root(image).ok()
    assert drop_ins(image) == DROP_INS


def test_sync_fails_and_names_the_file_where_drop_ins_cannot_guard_a_marker(image):
    retire_root(image).ok()
    path = write(image, "etc/inittab", IRREPLACEABLE["etc/inittab"])
    result = run(BUILT_PROMPT, "--sync", "--root", image.top)
    assert result.status == 1
    assert str(path) in result.err
    assert drop_ins(image) == DROP_INS


def protect_with_root_locked(image):
    image.replace(f"root:{image.shadow('root')[1]}:", "root:*:")
    image.tool("--protect").ok()


def test_a_protected_host_has_the_drop_ins_until_it_leaves_even_if_root_has_no_marker(image):
    protect_with_root_locked(image)
    assert drop_ins(image) == DROP_INS
    run(BUILT_PROMPT, "--sync", "--root", image.top).ok()
    assert not image.json("--protect")["changed"]
    (image.top / DROP_INS[0]).unlink()
    assert image.json("--protect")["changed"]
    assert drop_ins(image) == DROP_INS
    image.tool("--unprotect").ok()
    assert drop_ins(image) == []


def test_protection_leaves_a_locked_root_the_administrators_own_way_into_rescue_mode(image):
    write(image, f"{UNITS}/rescue.service.d/own.conf", "[Service]\nExecStart=\nExecStart=/sbin/sulogin --force\n")
    protect_with_root_locked(image)
    assert drop_ins(image) == []
    assert not image.json("--protect")["changed"]


@pytest.mark.parametrize("words", [(), ("--force",), ("rescue", "-e"), ("--sync", "--root", "")])
def test_the_prompt_refuses_any_other_command_line(words):
    result = run(BUILT_PROMPT, *words)
    assert result.status == 2
    assert "Usage" in result.err


@pytest.mark.parametrize("mode, severities", [("enforcing", ["error"]), ("permissive", ["warning"]), ("disabled", [])])
def test_check_reports_a_policy_without_our_module(tree, mode, severities):
    write(tree, "etc/selinux/config", f"SELINUX={mode}\nSELINUXTYPE=default\n")
    contexts = write(tree, "etc/selinux/default/contexts/files/file_contexts", "/.* system_u:object_r:default_t:s0\n")
    assert [finding["severity"] for finding in findings(tree, "selinux-module")] == severities
    contexts.write_text("/etc/crooked(/.*)? system_u:object_r:crooked_store_t:s0\n")
    assert findings(tree, "selinux-module", "selinux-label") == []


@pytest.mark.parametrize("link", [("usr/sbin", "bin"), ("usr/sbin/crooked-chkpwd", "../bin/crooked-chkpwd"), None], ids=str)
def test_the_helpers_label_is_checked_once_in_usr_bin_whether_or_not_usr_sbin_is_merged(tree, link):
    def label(path, kind):
        os.setxattr(path, "security.selinux", f"system_u:object_r:{kind}:s0".encode())

    write(tree, "etc/selinux/config", "SELINUX=enforcing\nSELINUXTYPE=targeted\n")
    write(tree, "etc/selinux/targeted/contexts/files/file_contexts", "/etc/crooked(/.*)? system_u:object_r:crooked_store_t:s0\n")
    helper = write(tree, "usr/bin/crooked-chkpwd", "")
    if link:
        (tree.top / link[0]).parent.mkdir(exist_ok=True)
        (tree.top / link[0]).symlink_to(link[1])
    try:
        label(tree.etc, "etc_t")
    except OSError:
        pytest.skip("files cannot be given an SELinux label here")
    label(helper, "bin_t")
    assert [finding["subject"] for finding in findings(tree, "selinux-label")] == [str(helper)]
    label(helper, "chkpwd_exec_t")
    assert findings(tree, "selinux-label") == []


DRACUT = "usr/lib/dracut"
DRACUT_FAULTS = {
    f"{DRACUT}/modules.d/99crooked/module-setup.sh": "",
    f"{DRACUT}/dracut.conf.d/zzzz-crooked.conf": "",
    "etc/dracut.conf.d/zzzz-crooked.conf": "",
    "etc/dracut.conf.d/slim.conf": 'omit_dracutmodules+=" plymouth\n  crooked "\n',
    "etc/dracut.conf": "omit_dracutmodules=crooked\n",
}


def give_dracut(tree):
    write(tree, f"{DRACUT}/dracut-functions.sh", "#!/bin/bash\n")
    write(tree, f"{DRACUT}/modules.d/99crooked/module-setup.sh", "#!/bin/bash\n")
    write(tree, f"{DRACUT}/dracut.conf.d/zzzz-crooked.conf", 'add_dracutmodules+=" crooked "\n')
    write(tree, "etc/dracut.conf.d/other.conf", 'omit_dracutmodules+=" plymouth " # but not crooked\n')


def test_root_keeps_its_hash_where_dracut_would_leave_our_module_out(image):
    image.set("alice", "right horse")
    for name, text in DRACUT_FAULTS.items():
        give_dracut(image)
        path = write(image, name, text)
        before = contents(image.top)
        result = retire_root(image)
        assert result.status != 0, name
        assert str(path) in result.err, name
        assert contents(image.top) == before, name
        path.unlink()
    write(image, "etc/dracut.conf", DRACUT_FAULTS["etc/dracut.conf"])
    assert [left["name"] for left in image.json("--protect")["left"]] == ["root"]
    assert image.shadow("root")[1].startswith("$")


def test_check_names_what_has_come_to_keep_our_module_out_and_the_drop_ins_can_still_be_mended(image):
    give_dracut(image)
    retire_root(image).ok()
    assert findings(image, "initramfs-unguarded") == []
    path = write(image, "etc/dracut.conf", DRACUT_FAULTS["etc/dracut.conf"])
    assert [(f["subject"], f["severity"]) for f in findings(image, "initramfs-unguarded")] == [(str(path), "error")]
    (image.top / DROP_INS[0]).unlink()
    paste(*findings(image))
    assert findings(image) == []


def test_root_keeps_its_hash_where_dracuts_settings_cannot_be_read(image):
    give_dracut(image)
    os.truncate(write(image, "etc/dracut.conf", ""), 17 << 20)
    result = retire_root(image)
    assert result.status == 1
    assert "dracut.conf" in result.err


def test_check_finds_each_initramfs_once_in_every_place_and_says_that_it_cannot_read_it(image):
    give_dracut(image)
    retire_root(image).ok()
    write(image, "etc/machine-id", "0123\n")
    names = ["boot/initrd.img-1.0", "boot/initramfs-2.0.img", "efi/0123/3.0/initrd", "boot/efi/EFI/Linux/four.efi"]
    paths = sorted(str(write(image, name, "no archive")) for name in names)
    (image.top / "boot/initrd.img").symlink_to("initrd.img-1.0")
    assert sorted(finding["subject"] for finding in findings(image, "initramfs-unread")) == paths


def test_root_is_not_left_locked_where_dracut_always_forces_sulogin(image):
    give_dracut(image)
    retire_root(image).ok()
    name = f"{DRACUT}/modules.d/98dracut-systemd/dracut-emergency.sh"
    script = write(image, name, "exec sulogin -e\n")
    result = image.tool("--remove", "--lock", "root")
    assert result.status == 1
    assert str(script) in result.err
    write(image, name, f"if getargbool 0 {FORCE}; then exec sulogin -e; else exec sulogin; fi\n")
    image.tool("--remove", "--lock", "root").ok()
