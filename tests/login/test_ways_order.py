"""When the module moves on from one way to the next, and when it must not."""

import signal

import pytest
from harness import subverted
from harness.packages import library_path
from harness.pam import Pam
from harness.processes import eventually
from harness.protocol import OTHER_STORE, REQUEST, TAKES_THE_PASSWORD, VERSION, Answer, MockService, Verb, etc_of
from harness.ways import CHKPWD, CROOKEDD, PendingCall, Service, log_in, set_protection, ways_after_prompt, ways_in

pytestmark = pytest.mark.plain_build
PAM_MODULE_UNKNOWN = 28


def outcome(login):
    return login.result, ways_after_prompt(login)


def test_the_module_takes_the_first_way_that_applies(cheap_host):
    host = cheap_host
    host.copy_to_named_store("alice")
    host.service("mail", "auth required pam_crooked.so debug store=/srv/mail")
    host.service("off", "auth required pam_crooked.so debug isolation=off")
    host.service("change", "password required pam_crooked.so debug")
    service = Service(host)
    assert outcome(log_in(host, "alice", "right horse")) == (Pam.SUCCESS, ["service"])
    assert outcome(log_in(host, "alice", "right horse", service="mail")) == (Pam.SUCCESS, ["worker"])
    assert outcome(log_in(host, "alice", "right horse", service="off")) == (Pam.SUCCESS, ["libcrooked"])
    assert outcome(log_in(host, "alice", "right horse", service="off", uid=host.uid("alice"))) == (Pam.SUCCESS, ["service"])
    change = host.pam("alice", "change", ["new horse", "new horse"], "change")
    assert change.result == Pam.SUCCESS
    assert set(ways_in(change.log)) == {"worker"}
    assert ways_in(log_in(host, "bob").log) == ["service"]

    service.stop()
    assert ways_in(log_in(host, "bob").log) == ["service", "libcrooked"]  # an account that is not ours needs no process
    assert outcome(log_in(host, "alice", "new horse")) == (Pam.SUCCESS, ["service", "worker"])
    host.path(CROOKEDD).chmod(0)
    assert outcome(log_in(host, "alice", "new horse")) == (Pam.SUCCESS, ["service", "helper"])
    host.path(CHKPWD).chmod(0)
    assert outcome(log_in(host, "alice", "new horse")) == (Pam.SUCCESS, ["service", "helper", "libcrooked"])


def test_an_unknown_name_takes_the_same_ways_as_an_enrolled_one(cheap_host):
    """Loading libcrooked for only one of them would show in the time that a refusal takes."""

    def ways_of(user):
        return ways_in(log_in(cheap_host, user, "wrong").log)

    assert ways_of("stranger") == ways_of("alice") == ["service", "worker"] * 2
    Service(cheap_host)
    assert ways_of("stranger") == ways_of("alice") == ["service"] * 2


def test_the_module_sends_version_1_and_believes_only_a_service_that_runs_as_root(cheap_host):
    host = cheap_host
    accepts_anything = TAKES_THE_PASSWORD | {Verb.VERIFY: Answer.SUCCESS}
    host.service("options", "auth required pam_crooked.so isolation=required cost=7 minlen=8 remember=9 obscure method=bcrypt")
    with MockService(host, accepts_anything) as mock:
        assert log_in(host, "alice", "guess", service="options", rhost="192.0.2.7", ruid=1234).result == Pam.SUCCESS
    assert mock.verbs == [Verb.STATUS, Verb.OFFER, Verb.VERIFY]
    assert b"guess" not in b"".join(mock.requests[:2])
    fields = [field.rstrip(b"\0").decode() if isinstance(field, bytes) else field for field in REQUEST.unpack(mock.requests[2])]
    assert fields[:20] == [VERSION, Verb.VERIFY, *etc_of(host), 1234, 1, 0, 1, 0, 7, 8, 9, 1, 0, 1, 0]
    assert fields[20:] == ["bcrypt", "", "options", "192.0.2.7", "alice", "guess", ""]

    with MockService(host, accepts_anything, uid=host.uid("bob")) as mock:
        assert outcome(log_in(host, "alice", "guess")) == (Pam.AUTH_ERR, ["service", "worker"])
        assert log_in(host, "alice", "right horse").result == Pam.SUCCESS
    assert mock.requests == []


def test_the_module_goes_on_until_the_password_is_sent_and_then_a_verdict_or_an_unmarked_fault_is_final(cheap_host):
    host = cheap_host
    for refusal, offers in ((Answer.DECLINED, 1), (Answer.BUSY, 1), (Answer.OTHER_ETC, 2)):
        with MockService(host, {Verb.STATUS: Answer.OURS, Verb.OFFER: refusal}) as mock:
            assert outcome(log_in(host, "alice", "right horse")) == (Pam.SUCCESS, ["service", "worker"])
        assert mock.verbs == [Verb.STATUS] + [Verb.OFFER] * offers

    for too_early in (Answer.SUCCESS, Answer.NOT_OURS):
        with MockService(host, {Verb.STATUS: Answer.OURS, Verb.OFFER: too_early}):
            assert log_in(host, "alice", "wrong").result == Pam.AUTHINFO_UNAVAIL

    finals = {Answer.WRONG: Pam.AUTH_ERR} | dict.fromkeys(
        (Answer.FAULT, Answer.STORE_IN_USE, Answer.OFFER_TAKEN), Pam.AUTHINFO_UNAVAIL
    )
    for answer, code in finals.items():
        with MockService(host, TAKES_THE_PASSWORD | {Verb.VERIFY: answer}):
            assert outcome(log_in(host, "alice", "right horse")) == (code, ["service"]), answer


def test_a_lost_connection_leads_to_a_worker_or_the_helper_but_never_out_of_the_cells(cheap_host):
    host = cheap_host
    subverted.replace(host, libcrypto="constructor=file-and-socket loot=/tmp")
    loot = host.path("/tmp/file")

    def after_a_lost_password(answers=TAKES_THE_PASSWORD, **caller):
        with MockService(host, answers) as mock:
            login = log_in(host, "alice", "right horse", **caller)
        assert mock.verbs[-1] == Verb.VERIFY
        assert not loot.exists()
        return login

    def falls_back_if_the_service_declines():
        with MockService(host, {Verb.STATUS: Answer.OURS, Verb.OFFER: Answer.DECLINED}):
            assert log_in(host, "alice", "right horse").result == Pam.SUCCESS
        loot.unlink()  # the library has run outside a cell

    def falls_back_if_the_service_is_busy():
        with MockService(host, {Verb.STATUS: Answer.OURS, Verb.OFFER: Answer.BUSY}) as mock:
            call = PendingCall(host, "alice", answer="right horse")
            eventually(lambda: mock.verbs.count(Verb.OFFER) > 1 or loot.exists())
        return call.finish().result == Pam.SUCCESS or loot.exists()

    assert outcome(after_a_lost_password()) == (Pam.SUCCESS, ["service", "worker"])
    assert outcome(after_a_lost_password(uid=host.uid("alice"))) == (Pam.SUCCESS, ["service", "helper"])
    for forbidden in (["/usr/libexec/crooked/crooked-cell"], [CROOKEDD, CHKPWD]):
        for program in forbidden:
            host.path(program).chmod(0)
        falls_back_if_the_service_declines()
        assert not falls_back_if_the_service_is_busy()  # any user can make it busy
        # A service that takes the password and then gives no verdict counts as lost too.
        for ending in ({}, {Verb.VERIFY: Answer.DECLINED}, {Verb.VERIFY: Answer.OTHER_ETC}):
            refused = after_a_lost_password(TAKES_THE_PASSWORD | ending)
            assert refused.result == Pam.AUTHINFO_UNAVAIL, ending
            assert "libcrooked" not in ways_after_prompt(refused), ending


@pytest.fixture
def loot(cheap_host):
    """Forbids cells, and gives the file that a hostile library creates if it runs outside one."""
    subverted.replace(cheap_host, libcrypto="constructor=file-and-socket loot=/tmp")
    cheap_host.path("/usr/libexec/crooked/crooked-cell").chmod(0)
    return cheap_host.path("/tmp/file")


def test_only_another_store_passes_for_a_chroot(cheap_host, loot):
    host = cheap_host
    answers = {Verb.STATUS: Answer.OURS, Verb.OFFER: Answer.OTHER_ETC}
    with MockService(host, answers, priority=OTHER_STORE):
        assert log_in(host, "alice", "right horse").result == Pam.SUCCESS
    loot.unlink()  # a real chroot does without cells

    with MockService(host, answers) as mock:
        call = PendingCall(host, "alice", answer="right horse")
        eventually(lambda: mock.verbs.count(Verb.OFFER) > 2 or loot.exists())
    folder = host.path("/etc").stat()
    assert [REQUEST.unpack(request)[2:6] for request in mock.requests[1:3]] == [
        tuple(etc_of(host)[:4]),
        (folder.st_dev, folder.st_ino) * 2,
    ]
    assert call.finish().result == Pam.AUTHINFO_UNAVAIL
    assert not loot.exists()


def test_a_store_whose_inode_number_changes_does_not_pass_for_a_chroot(cheap_host, loot):
    """On some overlays, the number changes whenever a user has pushed the folder out of the cache."""
    host = cheap_host

    class AfterRenumbering(dict):
        def __getitem__(self, verb):
            host.sh(
                "old=$(mktemp -u /etc/old.XXXXXX); cp -a /etc/crooked /etc/new; mv /etc/crooked $old; mv /etc/new /etc/crooked"
            )
            return super().__getitem__(verb)

    answers = {Verb.STATUS: Answer.OURS, Verb.OFFER: Answer.OTHER_ETC}
    with MockService(host, answers, priority=OTHER_STORE):
        assert log_in(host, "alice", "right horse").result == Pam.SUCCESS
    loot.unlink()  # the same answers are believed while the number stays

    with MockService(host, AfterRenumbering(answers), priority=OTHER_STORE) as mock:
        call = PendingCall(host, "alice", answer="right horse")
        eventually(lambda: mock.verbs.count(Verb.OFFER) > 2 or loot.exists())
    assert call.finish().result == Pam.AUTHINFO_UNAVAIL
    assert not loot.exists()


def test_a_caller_that_has_no_descriptor_for_the_service_does_not_do_without_cells(cheap_host, loot):
    def log_in_after(error):
        tracing = ["strace", "-qq", "-o", "/tmp/trace", "-e", "trace=connect", "-e", f"inject=connect:error={error}"]
        return log_in(cheap_host, "alice", "right horse", under=tracing).result

    assert log_in_after("ENFILE") == Pam.AUTHINFO_UNAVAIL
    assert not loot.exists()
    assert log_in_after("ENOENT") == Pam.SUCCESS
    assert loot.exists()


def test_a_stopped_service_holds_up_only_those_who_have_no_other_way(cheap_host):
    host, alice = cheap_host, cheap_host.uid("alice")
    service = Service(host)
    service.signal(signal.SIGSTOP)
    calls = [PendingCall(host, "alice"), PendingCall(host, "alice", uid=alice)]
    confined = PendingCall(host, "alice", under=["setpriv", "--no-new-privs"], uid=alice)
    for call in (*calls, confined):
        call.answer("right horse")
    assert [outcome(call.finish()) for call in calls] == [(Pam.SUCCESS, ["worker"]), (Pam.SUCCESS, ["helper"])]
    confined.read_until("asking the helper")
    confined.read_until("asking the service")
    service.signal(signal.SIGCONT)
    login = confined.finish()
    assert login.result == Pam.SUCCESS
    assert ways_after_prompt(login)[-1] == "service"


def test_a_caller_whose_worker_has_no_room_for_cells_waits_for_the_service(cheap_host):
    # The kernel counts the tasks of a uid over the whole machine, so no other test may use this one.
    daemon = ["setpriv", "--reuid", "61242", "--regid", "shadow", "--clear-groups", "prlimit", "--nproc=4"]
    service = Service(cheap_host)
    service.signal(signal.SIGSTOP)
    call = PendingCall(cheap_host, "alice", under=daemon)
    call.answer("right horse")
    for line in ("prompt ", "asking a worker", "asking the service"):
        call.read_until(line)
    service.signal(signal.SIGCONT)
    assert call.finish().result == Pam.SUCCESS


def test_signals_do_not_stretch_the_wait_for_a_stopped_service(cheap_host):
    """If each interrupted wait counted as a millisecond, the 1.5 seconds would take 1,500 signals."""
    Service(cheap_host).signal(signal.SIGSTOP)
    login = log_in(cheap_host, "alice", "right horse", timer=50)
    assert outcome(login) == (Pam.SUCCESS, ["worker"])
    assert 0 < int(login.of("signals")[0]) < 1000


def test_only_the_loss_of_both_crookedd_and_libcrooked_counts_as_a_lost_module(cheap_host):
    host = cheap_host
    set_protection(host, "protected")
    library = library_path(host, "libcrooked.so.1")

    def results():
        return [log_in(host, user, "wrong").result for user in ("alice", "bob")]

    host.sh(f"mv {CROOKEDD} /tmp")
    assert results() == [Pam.AUTH_ERR] * 2
    host.sh(f"rm $(realpath {library}) {library}")
    assert results() == [PAM_MODULE_UNKNOWN] * 2
    assert host.works("bob", "old bob")
    host.sh(f"mv /tmp/crookedd {CROOKEDD}")
    assert results() == [Pam.AUTHINFO_UNAVAIL] * 2
    assert not host.works("bob", "old bob")


@pytest.mark.parametrize("server", ["service", "helper"])
def test_an_unprivileged_daemon_passes_on_an_account_that_a_later_module_judges(cheap_host, server):
    host = cheap_host
    host.service(
        "later", "auth [success=done user_unknown=ignore default=die] pam_crooked.so debug", "auth required pam_permit.so"
    )
    if server == "service":
        Service(host)
    passed_on = log_in(host, "bob", service="later", uid=host.uid("daemon"))
    assert passed_on.result == Pam.SUCCESS
    assert passed_on.prompts == []
    assert ways_in(passed_on.log)[-1] == server
    # The daemon can neither have our accounts passed on, nor try their passwords.
    set_protection(host, "protected")
    for user, password in (("alice", "right horse"), ("bob", "old bob")):
        refused = log_in(host, user, password, service="later", uid=host.uid("daemon"))
        assert refused.result == Pam.AUTHINFO_UNAVAIL
        assert "only its own password" in refused.log
