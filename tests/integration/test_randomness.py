"""--rotate and --watchdog."""

import json
import re

import pytest
from harness.build import TOOL, run
from harness.stores import NamedStore, contents
from harness.subverted import ORIGINALS, in_process


def ids(store):
    return {path.stem for path in (store.path / "randomness").iterdir()}


def test_records_move_at_login_and_no_r_is_ever_deleted(store):
    store.set("bob", "bob's horse")
    first = store.current
    store.tool("--rotate").ok()
    assert store.findings() == [("old-randomness", "alice"), ("old-randomness", "bob")]
    assert not store.works("alice", "wrong") and store.verifies("alice", "right horse")
    assert store.record("alice")["randomness"] == first
    assert store.works("alice", "right horse")
    second = store.record("alice")["randomness"]
    assert second == store.current != first

    store.tool("--rotate").ok()
    assert ids(store) == {first, second, store.current}
    assert store.works("bob", "bob's horse")
    store.tool("--rotate").ok()
    assert len(ids(store)) == 4
    assert store.works("alice", "right horse") and store.works("bob", "bob's horse")


def test_a_record_moves_to_the_modules_method_and_cost_once(store):
    before = contents(store.path)
    assert store.works("alice", "right horse") and contents(store.path) == before
    store.configure("method=yescrypt cost=2")
    assert store.works("alice", "right horse") and store.record("alice")["setting"].startswith("$y$j85$")
    after = contents(store.path)
    assert store.works("alice", "right horse") and contents(store.path) == after


def test_rotate_does_not_create_a_store(tmp_path):
    assert NamedStore(tmp_path).tool("--rotate").status == 3 and not (tmp_path / "store").exists()


def test_the_origin_names_the_builds_and_check_notices_another(store):
    file = store.path / "randomness" / f"{store.current}.origin"
    origin = file.read_text()
    for name, (_, path) in ORIGINALS.items():
        build_id = re.search(r"Build ID: (\w+)", run("readelf", "-n", path).ok())[1]
        assert f"\n{name}={build_id}\n" in origin
        file.write_text(origin.replace(build_id, build_id[::-1]))
        assert store.findings() == [("newer-library", name)]


@pytest.mark.threads
def test_the_watchdog_states_the_bound_that_its_sample_supports():
    report = json.loads(run(TOOL, "--watchdog", "--samples", "100", "--json").ok())
    assert (report["ok"], report["slices"], report["samples"], report["disagreements"]) == (True, 1552, 100, [])
    assert (1 - report["epsilon"]) ** 100 == pytest.approx(1 - report["confidence"])
    assert "99.9999% confidence" in run(TOOL, "--watchdog", "--samples", "100").ok()


@pytest.mark.parametrize("i, j", [(0, 0), (1, 0), (256, 1), (517, 2)])
def test_the_watchdog_names_a_slice_that_disagrees(tmp_path, i, j):
    result = run(TOOL, "--isolation=off", "--watchdog", "--samples", "3", env=in_process(tmp_path, libcrypto=f"slice={256 * i + j} one-in=1"))
    assert result.status == 1 and re.findall(r"slice i=(\d+) j=(\d) disagrees", result.out) == [(str(i), str(j))]


@pytest.mark.plain_build
def test_the_watchdog_catches_one_slice_that_is_wrong_on_1_input_in_100(tmp_path):
    result = run(TOOL, "--isolation=off", "--watchdog", "--json", env=in_process(tmp_path, libcrypto=f"slice={256 * 300 + 2} one-in=100"))
    (found,) = json.loads(result.out)["disagreements"]
    assert (result.status, found["i"], found["j"]) == (1, 300, 2) and found["input"].startswith("012c02")


@pytest.mark.plain_build
def test_a_failed_quick_pass_stops_every_draw(store, tmp_path):
    wrong = in_process(tmp_path, libcrypto=f"slice={256 * 9} one-in=20")
    before = contents(tmp_path)
    for words in (["--store", store.path, "--rotate"], ["--store", tmp_path / "new", "--init"],
                  ["--store", tmp_path / "new", "--stdin", "alice"]):
        result = run(TOOL, "--isolation=off", *words, stdin="right horse", env=wrong)
        assert result.status == 3 and "slice i=9 j=0" in result.err
    assert contents(tmp_path) == before


def test_a_login_under_a_limit_on_file_size_skips_the_upgrade(store):
    store.tool("--rotate").ok()
    assert "not upgraded" in run("prlimit", "--fsize=0", *store.client("alice"), stdin="right horse\n").ok()
