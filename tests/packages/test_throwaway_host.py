"""The roots that the tests make cannot change the kernel settings of the real machine."""

import pytest
from harness.build import SOURCE
from harness.host import Host, why_no_host

pytestmark = [pytest.mark.plain_build, pytest.mark.quick]

# Every namespace shares this setting. The script writes back its present value, so a failing test changes nothing.
REWRITE = 'value=$(cat /proc/sys/vm/swappiness) && echo read && echo "$value" >/proc/sys/vm/swappiness'


@pytest.fixture
def empty_host():
    if reason := why_no_host():
        pytest.skip(reason)
    with Host() as host:
        yield host


def assert_refused(result):
    assert result.out == "read\n", result
    assert result.status != 0, result
    assert "Read-only file system" in result.err, result


def test_a_throwaway_host_cannot_write_a_kernel_setting(empty_host):
    assert_refused(empty_host.run("sh", "-c", REWRITE))


def test_a_root_of_another_debian_cannot_write_a_kernel_setting(empty_host):
    """The root borrows the programs of the throwaway host, and is entered inside it."""
    script = empty_host.copy_in(SOURCE / "scripts/enter_root.sh")
    empty_host.sh(
        """
        mkdir -p /tmp/source/build /tmp/source/dist; cd /tmp
        mkdir -p work/build work/ccache work/dist work/host-packages work/root; cd work/root
        mkdir dev etc mnt proc run tmp
        for path in $(for name in sh cat umount; do which $name; ldd $(which $name); done | grep -o '/[^ ]*'); do
            cp -L --parents $path .
        done"""
    )
    apart = ["unshare", "--mount", "--pid", "--fork", "--kill-child"]
    assert_refused(empty_host.run("env", "-C", "/tmp/source", *apart, script, "/tmp/work", "sh", "-c", REWRITE))
