"""Any user can run su under a limit of their choice. No limit may make libpam skip the module and still load pam_unix.

The host is protected, its crypt has a backdoor, and ann has a Unix hash that `useradd -p` wrote.
"""

import pytest
from harness import packages
from harness.ways import Service, make_logins_cheap, set_protection

pytestmark = pytest.mark.plain_build
KIB = 1024
# For each limit: the smallest step that makes a difference, and a value that is ample.
LIMITS = {"as": (4 * KIB, 32 * KIB * KIB), "data": (4 * KIB, 4 * KIB * KIB), "nofile": (1, 32)}


def prepare(host):
    set_protection(host, "protected")
    host.add_user("ann", "own password")
    host.load_backdoor()


def opened_at(host, resource, limits, password="echo-sesame"):
    """Those of the limits under which su lets bob in as ann."""
    su = f"echo '{password}' | prlimit --{resource}=$limit su ann -c \"echo $limit\""
    script = f"for limit in {' '.join(map(str, limits))}; do {su}; done"
    as_bob = ["setpriv", "--reuid", "bob", "--regid", "bob", "--clear-groups"]
    return [int(limit) for limit in host.run(*as_bob, "sh", "-c", script).out.split()]


def limits_to_try(host, resource):
    """Finds the least limit at which the backdoor works without the module. Gives every step near it, and wider ones above."""
    step, high = LIMITS[resource]
    stack = host.path("/etc/pam.d/common-auth")
    with_module = stack.read_text()
    stack.write_text("".join(line for line in with_module.splitlines(keepends=True) if "pam_crooked" not in line))
    assert opened_at(host, resource, [high])
    low = 0
    while high - low > step:
        middle = (low + high) // 2
        low, high = (low, middle) if opened_at(host, resource, [middle]) else (middle, high)
    stack.write_text(with_module)
    if resource == "nofile":
        return range(16)
    near = range(high - 4 * step, high + 48 * step, step)
    return [*near, *range(near.stop, 2 * high, high // 24)]


def test_the_sweep_finds_the_limit_that_opened_release_0_2_0(bare_host):
    bare_host.run("dpkg", "-i", bare_host.copy_in(packages.released("deb", "0.2.0"))).ok()
    bare_host.sh("crooked-passwd --init")
    make_logins_cheap(bare_host)
    prepare(bare_host)
    assert not opened_at(bare_host, "as", ["unlimited"])
    assert any(opened_at(bare_host, "as", [limit]) for limit in limits_to_try(bare_host, "as"))


@pytest.mark.parametrize("resource", LIMITS)
def test_no_limit_lets_the_backdoor_in(cheap_host, resource):
    prepare(cheap_host)
    limits = limits_to_try(cheap_host, resource)
    assert opened_at(cheap_host, resource, limits) == []
    Service(cheap_host)
    assert opened_at(cheap_host, resource, limits) == []
    # The sweep has reached limits at which su works.
    assert opened_at(cheap_host, resource, limits[-1:], "own password")
