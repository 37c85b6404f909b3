"""The service under a flood, in a crowd, and while it or its surroundings fail.

A "confined daemon" is root under a filter that forbids cells. A "locker" is a user's program under NoNewPrivileges.
Both depend on the service. How long their logins take under a flood is a matter for ./run bench.
"""

import os
import signal
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from harness import packages, subverted
from harness.build import BUILD
from harness.floods import NO_NEW_PRIVILEGES, callers, confinement, flood
from harness.pam import Pam
from harness.processes import eventually, status_of
from harness.protocol import (
    REQUEST,
    ROOT_SOCKET,
    SOCKET,
    Answer,
    MockService,
    Request,
    Verb,
    connect,
    connect_many,
    etc_of,
    own_socket,
)
from harness.ways import (
    PendingCall,
    Service,
    log_in,
    service_has_connections,
    set_protection,
    stored,
    ways_after_prompt,
)

pytestmark = pytest.mark.plain_build
LONG_PATIENCE = 30  # seconds; the module gives up on a service that has been silent for so long


@pytest.fixture
def host(cheap_host):
    return cheap_host


@pytest.fixture
def loot(host):
    """The file that a hostile Nettle creates if it runs outside a cell."""
    subverted.replace(host, libnettle="constructor=file-and-socket loot=/tmp")
    return host.path("/tmp/file")


def with_own_mount(source, target):
    return ["unshare", "--mount", "--propagation", "unchanged", "sh", "-ec", f'mount --bind {source} {target}; exec "$@"', "sh"]


def add_module_of_0_3_0(host):
    """Adds the PAM service "old", as a daemon has it that was started before the upgrade."""
    host.run("dpkg", "-x", host.copy_in(packages.released("deb", "0.3.0")), "/opt/old").ok()
    host.service("old", f"auth required {host.sh('find /opt/old -name pam_crooked.so').strip()} nodelay debug")


# ---- Nobody gets a library out of its cell


def test_a_silent_service_gets_a_confined_daemon_refused_where_release_0_3_0_ran_nettle_as_root(host, loot):
    add_module_of_0_3_0(host)
    host.sh("mkdir /srv/old-tmp")
    Service(host).signal(signal.SIGSTOP)
    confined = confinement(host)
    old = PendingCall(
        host, "alice", under=[*with_own_mount("/srv/old-tmp", "/tmp"), *confined], service="old", answer="right horse"
    )
    new = PendingCall(host, "alice", under=confined, answer="right horse")
    assert old.finish().result == Pam.SUCCESS
    assert host.path("/srv/old-tmp/file").stat().st_uid == 0

    refused = new.finish()
    assert refused.result == Pam.AUTHINFO_UNAVAIL
    assert "systemctl restart crooked.socket" in refused.log
    assert not loot.exists()


# ---- No user holds up another


def test_everyone_gets_in_during_a_flood_which_is_logged_once(host, loot):
    Service(host)
    passwd = host.path("/etc/passwd")
    before = passwd.stat().st_ctime_ns
    with flood(host, "bob", "hang-up", "queue", "chsh"):
        eventually(lambda: "is flooding" in host.syslog() and passwd.stat().st_ctime_ns != before)
        for caller in callers(host):
            login = log_in(host, "alice", *["right horse"] * 5, "wrong", **caller)
            assert login.results == [Pam.SUCCESS] * 5 + [Pam.AUTH_ERR], login
    assert host.syslog().count("is flooding") == host.syslog().count(f"uid {host.uid('bob')} is flooding") == 1
    assert not loot.exists()


def test_everyone_gets_in_by_cells_after_a_user_has_used_up_the_allowance_for_seccomp_filters(host, loot):
    host.run("install", "-m", "644", host.copy_in(BUILD / "tests/libfull_jit.so"), "/usr/lib/full-jit.so").ok()
    host.path("/etc/ld.so.preload").write_text("/usr/lib/full-jit.so\n")
    host.path("/etc/ld.so.preload").chmod(0o644)
    without_cap_bpf = log_in(host, "alice", "right horse", under=["setpriv", "--bounding-set", "-bpf"])
    assert without_cap_bpf.result == Pam.AUTHINFO_UNAVAIL
    assert "net.core.bpf_jit_limit" in without_cap_bpf.log
    assert log_in(host, "alice", "right horse").result == Pam.SUCCESS

    service = Service(host)
    service.wait_until_ready()
    for cell in service.cells():
        seen = status_of(cell)
        assert {seen[key] for key in ("CapInh", "CapPrm", "CapEff", "CapAmb")} == {"0" * 16}
        assert seen["Seccomp"] == "2"
    for caller in callers(host):
        assert log_in(host, "alice", "right horse", **caller).result == Pam.SUCCESS
    assert not loot.exists()


def test_a_user_with_no_local_account_is_never_queued_behind_another(host):
    service = Service(host)
    service.signal(signal.SIGSTOP)
    strangers = [connect(host, uid) for uid in range(100_000, 100_010)]
    for connection in strangers:
        connection.send(Request(Verb.STATUS, "stranger"))
    service.signal(signal.SIGCONT)
    assert [connection.reply().answer for connection in strangers] == [Answer.UNKNOWN] * 4 + [Answer.BUSY] * 6


def test_subordinate_uids_cannot_use_up_the_share_of_a_daemon_with_a_dynamic_user(host):
    service = Service(host)
    service.signal(signal.SIGSTOP)
    connections = [connect(host, uid) for uid in (*range(100_000, 100_020), 61_234)]
    for connection in connections:
        connection.send(Request(Verb.STATUS, "bob"))
    service.signal(signal.SIGCONT)
    assert [connection.reply().answer for connection in connections[-2:]] == [Answer.BUSY, Answer.NOT_OURS]


def test_a_replaced_passwd_does_not_make_a_caller_that_names_its_folder_a_stranger(host):
    Service(host)
    files, folder = etc_of(host), host.path("/etc").stat()
    host.sh("ln /etc/passwd /etc/passwd.before; usermod -s /bin/bash bob")
    by_folder = [folder.st_dev, folder.st_ino] * 2 + files[4:]
    answers = [connect(host).ask(Request(Verb.STATUS, "alice", etc=etc)).answer for etc in (files, by_folder)]
    assert answers == [Answer.OTHER_ETC, Answer.OURS]


def test_a_user_makes_sixteen_guesses_a_second_at_most(host):
    Service(host)
    alice = host.uid("alice")
    began = time.monotonic()
    guesses = 0
    for _ in range(3):
        connections = connect_many(host, 10, alice) + connect_many(host, 10, alice, path=own_socket(host, "alice"))
        for connection in connections:
            connection.send(Request(Verb.OFFER, "alice"))
        for connection in connections:
            if connection.reply().answer == Answer.OFFER_TAKEN:
                guesses += connection.ask(Request(Verb.VERIFY, "alice", "a guess")).answer == Answer.WRONG
    # A slow machine only makes this easier to meet. The first second's worth comes on credit.
    assert 18 < guesses <= 18 + 16 * (time.monotonic() - began)


def test_a_request_that_is_rewritten_in_the_queue_gets_no_guess_at_the_price_of_a_status(host):
    Service(host)
    bob = host.uid("bob")
    *working, queued = connect_many(host, 5, bob)
    for connection in working:
        assert connection.ask(Request(Verb.OFFER, "bob")).answer == Answer.OFFER_TAKEN
    with open(os.memfd_create("request"), "r+b", buffering=0) as page:
        size = page.write(Request(Verb.STATUS, "bob").packed(host))
        os.sendfile(queued.socket.fileno(), page.fileno(), 0, size)
        queued.socket.recv(1, socket.MSG_PEEK)  # a heartbeat shows that the listener has looked at the request
        os.pwrite(page.fileno(), Request(Verb.OFFER, "bob").packed(host), 0)
    working[0].socket.close()
    assert queued.reply().answer == Answer.NOT_OURS
    with suppress(ConnectionResetError, BrokenPipeError):
        assert queued.ask(Request(Verb.VERIFY, "bob", "a guess")) is None


# ---- It works for those who wait, and for nobody else


def test_a_client_that_has_gone_gets_no_worker(host):
    service = Service(host)
    service.wait_until_ready()
    service.signal(signal.SIGSTOP)
    for connection in connect_many(host, 100, 0):
        connection.send(Request(Verb.STATUS, "alice"))
        connection.socket.close()
    last_pid = int(host.sh("echo $$"))
    service.signal(signal.SIGCONT)
    assert connect(host).ask(Request(Verb.STATUS, "alice")).answer == Answer.OURS
    assert int(host.sh("echo $$")) - last_pid < 20


def test_a_locker_waits_as_long_as_work_goes_on_and_that_work_ends_with_its_callers(host):
    set_protection(host, "protected")
    host.run("usermod", "-p", "$2b$30$" + "." * 53, "bob").ok()  # this hash would take a day
    service, bob = Service(host), host.uid("bob")
    service.wait_until_ready()
    costly = []
    for _ in range(4):
        costly.append(connect_many(host, 1, bob, path=own_socket(host, "bob"))[0])
        assert costly[-1].ask(Request(Verb.OFFER, "bob")).answer == Answer.OFFER_TAKEN
        costly[-1].send(Request(Verb.VERIFY, "bob", "anything"))
    # The cells are stopped to spare the processor. Their workers allow so costly a hash far more time than this test takes.
    hashing = eventually(lambda: len(cells := [cell for cell in service.cells() if has_hashed_a_while(cell)]) == 4 and cells)
    for cell in hashing:
        os.kill(cell, signal.SIGSTOP)

    host.enroll("bob", "a cheap horse")
    locker = PendingCall(host, "bob", under=NO_NEW_PRIVILEGES, uid=bob, answer="a cheap horse")
    assert log_in(host, "alice", "right horse", **callers(host)[2]).result == Pam.SUCCESS
    time.sleep(LONG_PATIENCE + 4)
    assert locker.process.poll() is None
    assert all(map(status_of, hashing))

    for connection in costly:
        connection.socket.close()
    login = locker.finish()
    assert login.result == Pam.SUCCESS
    assert login.log.count("asking the service") <= 4  # it has kept its place, for the status and for the password
    eventually(lambda: not any(map(status_of, hashing)))


def has_hashed_a_while(cell):
    with suppress(FileNotFoundError), open(f"/proc/{cell}/stat") as state:
        return int(state.read().split()[13]) >= 10  # clock ticks in user mode


def test_a_login_that_is_under_way_at_sigterm_finishes(host, loot):
    service = Service(host)
    descriptors = f"/proc/{service.wait_until_ready(ROOT_SOCKET)}/fd"
    before_the_call = len(os.listdir(descriptors))
    cells = service.cells()
    call = PendingCall(host, "alice", under=confinement(host))
    call.read_until("prompt ")
    eventually(lambda: not service_has_connections(host))
    for cell in cells:
        os.kill(cell, signal.SIGSTOP)
    call.answer("right horse")
    call.process.stdin.flush()
    # A connection that the worker has yet to get is only queued, and is left to the next service.
    eventually(lambda: len(os.listdir(descriptors)) > before_the_call)
    service.begin_to_stop()
    # The service is not absent while it ends, or a user who kept it at work could have a daemon do without cells.
    assert service.knock(SOCKET)
    for cell in cells:
        os.kill(cell, signal.SIGCONT)
    login = call.finish()
    assert login.result == Pam.SUCCESS, login
    assert service.wait() == 0
    assert not loot.exists()


# ---- Faults


@pytest.mark.parametrize("trouble", ["a cell dies", "memory is short"])
def test_root_gets_in_by_its_own_worker_after_a_fault_of_the_service(host, trouble):
    if trouble == "a cell dies":
        _, real = subverted.ORIGINALS["libcrypt"]
        subverted.replace(host, libcrypt="hash=die")
        host.sh(f"cp {real} /srv/dying.so")
        subverted.replace(host, libcrypt="")
        under = with_own_mount("/srv/dying.so", real)
    else:
        host.enroll("alice", "right horse", "--method", "yescrypt", "--cost", "7")  # it takes 64 MiB
        under = ["prlimit", f"--as={60 << 20}"]
    Service(host, under).wait_until_ready()
    assert connect(host).verify(Request(Verb.VERIFY, "alice", "right horse")) == Answer.FAULT
    login = log_in(host, "alice", "right horse")
    assert (login.result, ways_after_prompt(login)) == (Pam.SUCCESS, ["service", "worker"])


def test_a_library_that_crashes_its_cell_gets_one_more_run_and_only_in_a_cell(host, loot):
    subverted.replace(host, libcrypt="hash=die")
    Service(host)
    expected = (["service", "worker"], ["service", "worker", "helper", "service"], ["service", "helper", "service"])
    for caller, ways in zip(callers(host), expected):
        login = log_in(host, "alice", "right horse", **caller)
        assert (login.result, ways_after_prompt(login)) == (Pam.AUTHINFO_UNAVAIL, ways)
    assert not loot.exists()


def test_an_alarm_in_the_service_is_final(host):
    subverted.replace(host, libcrypto="hash=harmless")  # once its act has worked, this library answers wrongly
    Service(host)
    login = log_in(host, "alice", "right horse")
    assert (login.result, ways_after_prompt(login)) == (Pam.AUTHINFO_UNAVAIL, ["service"])
    assert "disagree" in host.syslog()


def test_a_right_password_does_not_wait_for_a_log_whose_reader_hangs(host):
    host.service("quiet", "auth required pam_crooked.so")
    for user in ("carol", "dave"):
        host.add_user(user, "right horse")
    host.sh("crooked-passwd --import carol; crooked-passwd --import dave; crooked-passwd --rotate")
    log = host.path("/dev/log")
    log.unlink()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as reader:
        reader.bind(str(log))
        log.chmod(0o666)
        assert host.run("timeout", "1", "sh", "-c", "yes | logger").status == 124

        def gets_in_and_is_written(user, *under):
            before = stored(host)
            login = host.run("timeout", "100", *under, "pamtester", "quiet", user, "authenticate", stdin="right horse\n")
            return login.status == 0 and stored(host) != before

        # Each of these logins makes a write, which it would log.
        assert gets_in_and_is_written("carol")
        Service(host)
        assert gets_in_and_is_written("alice", *confinement(host))
        assert gets_in_and_is_written("dave", *NO_NEW_PRIVILEGES, "--reuid", "dave")


# ---- Older callers and crowds


def test_the_module_of_release_0_3_0_is_served_also_during_a_flood(host, loot):
    add_module_of_0_3_0(host)
    Service(host)
    with flood(host, "bob", "queue"):
        for caller in callers(host):
            login = log_in(host, "alice", "right horse", "wrong", service="old", **caller)
            assert login.results == [Pam.SUCCESS, Pam.AUTH_ERR], login
    assert host.syslog().count("password check failed for user (alice)") >= 2  # only root has another way
    assert log_in(host, "bob", service="old").result == Pam.USER_UNKNOWN
    assert not loot.exists()


@pytest.mark.slow
def test_none_of_300_confined_daemons_is_refused_at_a_high_cost(host, loot):
    host.enroll("alice", "right horse", "--method", "bcrypt", "--cost", "12")
    Service(host)
    confined = confinement(host)
    with ThreadPoolExecutor(300) as crowd:
        results = list(crowd.map(lambda _: log_in(host, "alice", "right horse", under=confined).result, range(300)))
    assert results == [Pam.SUCCESS] * 300
    assert not loot.exists()


def test_a_program_with_file_capabilities_counts_as_set_id(host):
    def says_it_is_set_id():
        with MockService(host, {Verb.STATUS: Answer.NOT_OURS}) as mock:
            log_in(host, "alice", "x", under=["setpriv", "--reuid", "bob", "--regid", "bob", "--clear-groups", "env"])
        return REQUEST.unpack(mock.requests[0])[9] == 1

    assert not says_it_is_set_id()
    read_any_file = struct.pack("<5I", 0x02000001, 1 << 2, 0, 0, 0)  # cap_dac_read_search=ep
    os.setxattr(host.path("/opt/test/pam_client"), "security.capability", read_any_file)
    assert says_it_is_set_id()


@pytest.mark.parametrize("comes_back", [False, True])
def test_a_service_that_goes_away_during_the_prompt_never_allows_hashing_without_cells(host, loot, comes_back):
    service = Service(host)
    call = PendingCall(host, "alice", under=confinement(host))
    call.read_until("prompt ")
    service.stop()
    if comes_back:
        Service(host)
    call.answer("right horse")
    assert call.finish().result == (Pam.SUCCESS if comes_back else Pam.AUTHINFO_UNAVAIL)
    assert not loot.exists()


def test_the_service_does_not_read_a_very_long_list_of_groups(host):
    Service(host)
    shadow = host.path("/etc/crooked").stat().st_gid

    def offer(others):
        return (
            connect(host, host.uid("bob"), [100, shadow, *range(70_000, 70_000 + others)])
            .ask(Request(Verb.OFFER, "alice"))
            .answer
        )

    assert (offer(1000), offer(60_000)) == (Answer.OFFER_TAKEN, Answer.DECLINED)


# util-linux's chsh keeps a link to the old file, and so does an overlay.
@pytest.mark.parametrize(
    "share, keep",
    [("mount --bind", ""), ("mount --bind", "ln /etc/passwd /etc/passwd.OLD;"), ("ln -f", "")],
    ids=["mounted", "mounted and linked", "linked"],
)
def test_replacing_passwd_under_a_jail_that_shares_it_allows_no_hashing_without_cells(host, loot, share, keep):
    host.sh("chsh -s /bin/bash bob; chage -W 9 bob; mkdir -p /srv; cp -a /etc /srv/etc")
    Service(host)
    mounts = f"for name in passwd shadow; do {share} /etc/$name /srv/etc/$name; done"
    mounts += "; mount --bind /etc/crooked /srv/etc/crooked; mount --rbind /srv/etc /etc"
    under = ["unshare", "--mount", "--propagation", "unchanged", "sh", "-ec", f'{mounts}; echo ready; read -r _; exec "$@"', "sh"]
    for meanwhile, result in (("true", Pam.SUCCESS), (keep + "chsh -s /bin/sh bob", Pam.AUTHINFO_UNAVAIL)):
        call = PendingCall(host, "alice", under=[*under, *confinement(host)], answer="right horse")
        call.read_until("ready")
        host.sh(meanwhile)
        call.answer("go on")
        assert call.finish().result == result
        assert not loot.exists()


def test_replacing_passwd_again_and_again_refuses_no_caller_that_has_shadow_mounted(host):
    """systemd's ReadOnlyPaths=/etc/shadow makes such a mount."""
    Service(host)
    mounted = with_own_mount("/etc/shadow", "/etc/shadow")
    with flood(host, "bob", "chsh"):
        login = log_in(host, "alice", *["right horse"] * 30, under=[*mounted, *NO_NEW_PRIVILEGES], uid=host.uid("alice"))
    assert login.results == [Pam.SUCCESS] * 30


def test_a_worker_that_was_not_prepared_still_refuses_an_r_that_has_changed_since_another_checked_it(host):
    own = own_socket(host, "alice")
    Service(host).wait_until_ready(own)
    (holds_the_ready_worker,) = connect_many(host, 1, 0, path=own)
    assert holds_the_ready_worker.ask(Request(Verb.OFFER, "alice")).answer == Answer.OFFER_TAKEN
    r = host.path("/etc/crooked/randomness") / host.record("alice")["randomness"]
    r.write_bytes(r.read_bytes()[::-1])
    refused = log_in(host, "alice", "right horse", under=NO_NEW_PRIVILEGES, uid=host.uid("alice"))
    assert refused.result == Pam.AUTHINFO_UNAVAIL
    assert "does not match its name" in refused.log
