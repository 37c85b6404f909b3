"""Old methods ignore part of a password. A slip that one of them lets through must never become the password."""

import pytest
from harness.pam import Pam
from harness.unix import SLIPS, unix_accepts, unix_hash


@pytest.fixture
def imported(store):
    lines = [f"{name}:{unix_hash(slip.password, slip.setting)}\n" for name, slip in SLIPS.items()]
    store.tool("--import", "--from", "-", stdin="".join(lines)).ok()
    store.configure("method=sha512crypt cost=1000")
    return store


def test_the_real_password_still_works_after_a_first_login_with_a_slip(imported):
    for name, slip in SLIPS.items():
        assert slip.typed != slip.password, name
        assert unix_accepts(unix_hash(slip.password, slip.setting), slip.typed), name
        assert imported.works(name, slip.typed), name
        assert imported.record(name)["imported"] == "yes", name
        assert imported.works(name, slip.password), name
        assert imported.login(name, "wrong") == Pam.AUTH_ERR, name


def test_such_a_record_moves_to_a_new_r_and_a_new_password_finishes_it(imported):
    slip = SLIPS["des"]
    imported.tool("--rotate").ok()
    assert imported.works("des", slip.typed)
    assert imported.record("des")["randomness"] == imported.current
    assert imported.works("des", slip.password)
    (finding,) = [one for one in imported.json("--check")["findings"] if one["subject"] == "des"]
    assert (finding["kind"], finding["severity"]) == ("imported-record", "warning")
    assert "DES" in finding["problem"]

    imported.set("des", slip.password)
    assert imported.works("des", slip.password)
    assert not imported.works("des", slip.typed)


@pytest.mark.parametrize("name, longest", [("des", 7), ("bigcrypt", 127), ("bcrypt", 71)])
def test_the_longest_password_that_a_method_compares_whole_is_sealed(store, name, longest):
    password = "p" * longest
    field = unix_hash(password, SLIPS[name].setting)
    assert not unix_accepts(field, password + "q")
    store.tool("--import", "--from", "-", stdin=f"ann:{field}").ok()
    store.configure("method=sha512crypt cost=1000")
    assert store.works("ann", password)
    assert "imported" not in store.record("ann")
