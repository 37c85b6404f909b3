"""The password group on a named store. The host tests cover callers other than the current user."""

import os

from harness.pam import Pam
from harness.stores import contents

OLD = ["right horse"] if os.getuid() else []


def test_a_change_replaces_the_password_with_the_modules_method_and_prompts(store):
    store.configure("method=bcrypt cost=5 authtok_type=MAIL")
    change = store.pam("alice", "change", OLD + ["new horse"] * 2)
    assert change.result == Pam.SUCCESS
    assert "password changed for alice" in change.log
    assert change.prompts[-2:] == ["New MAIL password: ", "Retype new MAIL password: "]
    assert store.record("alice")["setting"].startswith("$2b$05$")
    assert store.works("alice", "new horse")
    assert not store.works("alice", "right horse")


def test_a_refused_change_writes_nothing(store):
    before = contents(store.path)
    assert store.pam("alice", "change", OLD + ["new horse", "new hose"]).result == Pam.TRY_AGAIN
    change = store.pam("alice", "change", OLD + [""] * 2 + ["x" * 512] * 4)
    assert change.result == Pam.AUTHTOK_ERR
    assert change.of("error") == ["No password has been supplied."] + ["You must choose a shorter password."] * 2
    assert store.pam("stranger", "change", ["new horse"] * 2).result == Pam.USER_UNKNOWN
    store.configure("use_authtok")
    assert store.pam("alice", "change", OLD).result == Pam.AUTHTOK_ERR
    assert contents(store.path) == before


def test_a_forced_change_checks_the_old_password_and_is_made_whatever_the_dates(store):
    assert store.pam("alice", "change-expired", ["wrong", "new horse", "new horse"]).result == Pam.AUTH_ERR
    assert store.pam("alice", "change-expired", ["right horse", "new horse", "new horse"]).result == Pam.SUCCESS
    assert store.works("alice", "new horse")
    assert not store.works("alice", "right horse")


def test_a_program_that_the_host_runs_during_a_change_inherits_nothing(store, tmp_path):
    listing = tmp_path / "descriptors"
    typed = [answer for n in range(20) for answer in ([f"horse {n - 1}"] if OLD else []) + [f"horse {n}"] * 2]
    store.set("alice", "horse -1")
    changes = store.pam("alice", "change", typed, repeat=20, meanwhile=f"ls -l /proc/self/fd >> {listing}")
    assert changes.results == [Pam.SUCCESS] * 20
    assert "total" in listing.read_text()
    assert str(store.path) not in listing.read_text()
