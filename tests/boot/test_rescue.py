"""The rescue console: the real sulogin over a marker, and our prompt in its place."""

import json
import re

import pytest

ROOT = "the root horse"
OUR_PROMPT = r"Root's crooked password \(.*\): "
STOCK_PROMPT = r"(Give root password|Enter root password|Press Enter|account is locked)[^$#]*?(continue\): |continue\.)"
EITHER_PROMPT = f"{OUR_PROMPT}|{STOCK_PROMPT}"
DROP_INS = "/etc/systemd/system/rescue.service.d/zzzz-crooked.conf /etc/systemd/system/emergency.service.d/zzzz-crooked.conf"


@pytest.fixture(scope="module", params=["plain", "selinux"])
def confinement(request):
    return request.param


@pytest.fixture(scope="module")
def running(confinement, fresh_disk, boot):
    with fresh_disk() as disk, boot(confinement, "rescue", disk) as machine:
        machine.run("systemctl is-system-running --wait")
        # Only a confined caller's passwd runs in passwd_t.
        machine.sh("useradd -o -u 0 -d / -s /bin/sh admin; echo admin:secret | chpasswd -c SHA512")
        machine.sh("echo admin:sysadm_u:s0 >>/etc/selinux/default/seusers")
        machine.sh(f"echo 'root:{ROOT}' | chpasswd -c SHA512; crooked-passwd --init; cp -a /etc/shadow /etc/crooked /root")
        yield machine


@pytest.fixture
def guest(running):
    """Root has a Unix hash, and nothing forces sulogin."""
    yield running
    running.sh(
        f"""systemctl stop rescue.service emergency.service
        rm -rf /etc/crooked /etc/inittab /etc/systemd/system/maintenance.service {DROP_INS}
        rm -f /var/lib/crooked/protected
        cp -a /root/shadow /root/crooked /etc
        sed -i 's/ enroll$//' /etc/pam.d/common-password
        systemctl unset-environment SYSTEMD_SULOGIN_FORCE
        systemctl daemon-reload"""
    )


def force(guest):
    guest.sh("systemctl set-environment SYSTEMD_SULOGIN_FORCE=1")


def next_prompt(guest, line):
    seen = line.expect(EITHER_PROMPT)
    if not is_ours(seen):
        # sulogin throws away what is typed between its prompt and its read.
        guest.sh("until ps -C sulogin -o wchan= | grep -qE 'wait_woken|tty_read'; do sleep 0.2; done")
    return seen


def enter(guest, mode):
    """Returns what the console shows, up to the first prompt."""
    guest.clear_console()
    guest.sh(f"systemctl --no-block isolate {mode}.target")
    return next_prompt(guest, guest.console)


def opens(line, password):
    line.send(password + "\n")
    if not line.expect(r"# $|Login incorrect|is locked|cannot be checked|guest login: ").endswith("# "):
        return False
    assert line.shell("id -u") == "0"
    return True


def takes_only(guest, line, password):
    for wrong in ("", "a wrong horse"):
        assert not opens(line, wrong)
        next_prompt(guest, line)
    return opens(line, password)


def is_ours(prompt):
    return bool(re.search(OUR_PROMPT, prompt))


def test_a_forced_sulogin_opens_a_shell_over_a_marker_until_the_remedy_of_check_is_run(guest):
    guest.enroll("root", ROOT, "--retire-unix")
    guest.sh(f"rm {DROP_INS}; systemctl daemon-reload")
    force(guest)
    assert not is_ours(enter(guest, "rescue"))
    assert opens(guest.console, "")

    report = json.loads(guest.run("crooked-passwd --check --json").out)
    (finding,) = [f for f in report["findings"] if f["kind"] == "no-rescue-prompt"]
    guest.sh(finding["remedy"])
    assert is_ours(enter(guest, "rescue"))
    assert takes_only(guest, guest.console, ROOT)


@pytest.mark.only_with("plain")
def test_the_stock_prompt_takes_a_kept_hash_and_refuses_a_marker(guest):
    guest.enroll("root", "a crooked horse", "--keep-unix")
    assert not is_ours(enter(guest, "rescue"))
    assert opens(guest.console, ROOT)

    guest.enroll("root", "a crooked horse", "--retire-unix")
    guest.sh(f"rm {DROP_INS}; systemctl daemon-reload")
    assert "account is locked" in enter(guest, "rescue")
    assert not opens(guest.console, "a crooked horse")


@pytest.mark.only_with("plain")
def test_root_gets_no_marker_while_another_service_forces_sulogin(guest):
    guest.sh("printf '[Service]\\nExecStart=/sbin/sulogin --force\\n' >/etc/systemd/system/maintenance.service")
    for command in ("echo horse | crooked-passwd --retire-unix --stdin root", "crooked-passwd --protect"):
        assert "maintenance.service" in guest.run(command).out
        assert guest.field("root").startswith("$6$")


@pytest.mark.only_with("plain")
def test_an_inittab_that_is_left_from_before_systemd_is_no_obstacle(guest):
    guest.sh("echo '~~:S:wait:/sbin/sulogin --force' >/etc/inittab")
    guest.enroll("root", ROOT, "--retire-unix")
    assert guest.field("root").startswith("*crooked*")


@pytest.mark.parametrize("forced", ["unforced", "forced"])
def test_after_protect_both_modes_take_only_roots_password_and_then_go_on_with_the_boot(guest, forced):
    if forced == "forced":
        force(guest)
    guest.sh("crooked-passwd --protect")
    # The prompt needs only the field and its R.
    assert re.match(r"\*crooked\*\w+\$2i\$", guest.field("root"))
    guest.sh("test ! -e /etc/crooked/users/root")
    for mode in ("rescue", "emergency"):
        prompt = enter(guest, mode)
        assert is_ours(prompt)
        assert f"{mode} mode" in prompt
        assert takes_only(guest, guest.console, ROOT)
        guest.console.send("exit\n")
        guest.console.expect("guest login: ")
    assert "without isolation" not in guest.journal()


def test_passwd_gives_root_a_marker_only_once_the_tool_has_guarded_the_console(guest, confinement):
    force(guest)
    guest.sh("usermod -p '!' root; sed -i '/pam_crooked.so/s/$/ enroll/' /etc/pam.d/common-password")
    assert guest.log_in("admin", "secret")
    assert confinement != "selinux" or ":sysadm_t:" in guest.console.shell("id -Z")
    guest.console.send("passwd root\n")
    assert guest.answer("a unix staple 7", "a unix staple 7")
    assert guest.field("root").startswith("$")
    assert guest.run(f"ls {DROP_INS}").status != 0

    # Under SELinux this is the confined tool, which must be able to reload systemd.
    enrolling = "echo 'a first staple 7' | crooked-passwd --retire-unix --stdin root; echo $?"
    said = guest.console.shell(enrolling)
    assert said.endswith("\n0"), said
    guest.sh("usermod -p '!' root")
    guest.console.send("passwd root\n")
    assert guest.answer("a new staple 7", "a new staple 7")
    assert guest.field("root").startswith("*crooked*")
    assert is_ours(enter(guest, "rescue"))
    assert takes_only(guest, guest.console, "a new staple 7")


@pytest.mark.only_with("plain")
@pytest.mark.parametrize(
    "damage",
    ["sed -i -E 's/^(root:[^:]*).:/\\1:/' /etc/shadow", "rm -r /etc/crooked", "usermod -L root", "rm /etc/shadow"],
    ids=["field cut short", "store lost", "root locked", "shadow lost"],
)
def test_no_damage_hands_a_marker_to_a_forced_sulogin(guest, damage):
    guest.enroll("root", ROOT, "--retire-unix")
    force(guest)
    guest.sh(damage)
    assert is_ours(enter(guest, "rescue"))
    assert not takes_only(guest, guest.console, ROOT)
    guest.console.expect(OUR_PROMPT)
    guest.console.send("\x03\x1c\x1a")
    assert not opens(guest.console, "id")


def test_the_prompt_hands_over_once_root_has_a_unix_hash_again(guest):
    guest.enroll("root", "a crooked horse", "--retire-unix")
    guest.sh(f"cp /root/shadow /etc/shadow; ls {DROP_INS}")
    assert not is_ours(enter(guest, "rescue"))
    assert takes_only(guest, guest.console, ROOT)


@pytest.mark.only_with("plain")
def test_a_protected_host_does_not_hand_over_a_hash_that_was_written_behind_its_back(guest):
    guest.sh("crooked-passwd --protect; echo root:rewritten | chpasswd -c SHA512")
    assert is_ours(enter(guest, "rescue"))
    assert takes_only(guest, guest.console, "rewritten")


@pytest.mark.only_with("plain")
def test_on_a_protected_host_a_root_without_a_password_still_gets_the_stock_prompt(guest):
    force(guest)
    guest.sh(f"usermod -p '*' root; usermod -p '*' admin; crooked-passwd --protect; ls {DROP_INS}")
    assert not is_ours(enter(guest, "rescue"))
    assert opens(guest.console, "")


@pytest.mark.only_with("plain")
def test_on_a_protected_host_a_root_with_a_locked_hash_keeps_a_forced_stock_prompt(guest):
    force(guest)
    guest.sh("crooked-passwd --protect; echo root:rewritten | chpasswd -c SHA512; usermod -L root")
    assert not is_ours(enter(guest, "rescue"))
    assert opens(guest.console, "")


def test_control_d_goes_on_with_the_boot(guest):
    guest.enroll("root", ROOT, "--retire-unix")
    assert is_ours(enter(guest, "rescue"))
    guest.console.send("\x04")
    assert "# " not in guest.console.expect("guest login: ")


def test_a_forced_boot_into_emergency_mode_asks_on_each_console_of_a_read_only_root(confinement, fresh_disk, boot):
    with fresh_disk() as disk:
        with boot(confinement, "protect", disk, "systemd.unit=emergency.target") as guest:
            guest.sh(f"mount -o remount,rw /; echo 'root:{ROOT}' | chpasswd -c SHA512; crooked-passwd --protect")
            guest.sh("mount -o remount,ro /")
        arguments = "systemd.unit=emergency.target systemd.setenv=SYSTEMD_SULOGIN_FORCE=1 console=tty0"
        with boot(confinement, "emergency", disk, arguments) as guest:
            line = guest.console  # /dev/console is the screen
            assert is_ours(line.expect(EITHER_PROMPT))
            assert "Root's crooked password" in guest.sh("cat /dev/vcs1")
            assert takes_only(guest, line, ROOT)
            assert line.shell("findmnt -no OPTIONS /").startswith("ro,")
            assert line.shell("tty") == "/dev/ttyS0"
            assert line.shell("mount -o remount,rw / && echo 'a mended horse' | crooked-passwd --stdin root; echo $?").endswith(
                "0"
            )
            line.send("exit\n")
            guest.console.expect("guest login: ")
            assert guest.log_in("root", "a mended horse")
