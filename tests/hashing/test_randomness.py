"""--rotate and --watchdog."""

import json
import os
import re
from collections import Counter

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
    assert not store.works("alice", "wrong")
    assert store.verifies("alice", "right horse")
    assert store.record("alice")["randomness"] == first
    assert store.works("alice", "right horse")
    second = store.record("alice")["randomness"]
    assert second == store.current != first

    store.tool("--rotate").ok()
    assert ids(store) == {first, second, store.current}
    assert store.works("bob", "bob's horse")
    store.tool("--rotate").ok()
    assert len(ids(store)) == 4
    assert store.works("alice", "right horse")
    assert store.works("bob", "bob's horse")


def test_a_record_moves_to_the_modules_method_and_cost_once(store):
    before = contents(store.path)
    assert store.works("alice", "right horse")
    assert contents(store.path) == before
    store.configure("method=yescrypt cost=2")
    assert store.works("alice", "right horse")
    assert store.record("alice")["setting"].startswith("$y$j85$")
    after = contents(store.path)
    assert store.works("alice", "right horse")
    assert contents(store.path) == after


def test_rotate_does_not_create_a_store(tmp_path):
    assert NamedStore(tmp_path).tool("--rotate").status == 3
    assert not (tmp_path / "store").exists()


def test_the_origin_names_the_builds_and_check_notices_another(store):
    file = store.path / "randomness" / f"{store.current}.origin"
    origin = file.read_text()
    for name, (_, path) in ORIGINALS.items():
        build_id = re.search(r"Build ID: (\w+)", run("readelf", "-n", path).ok())[1]
        assert f"\n{name}={build_id}\n" in origin
        file.write_text(origin.replace(build_id, build_id[::-1]))
        assert store.findings() == [("newer-library", name)]


def test_an_r_from_before_the_test_of_the_fourth_slices_counts_as_older_than_the_libraries(store):
    file = store.path / "randomness" / f"{store.current}.origin"
    assert store.findings() == []
    file.write_text(file.read_text().replace("watchdog=2\n", ""))
    (finding,) = store.json("--check")["findings"]
    assert (finding["kind"], finding["subject"], finding["severity"]) == ("newer-library", store.current, "warning")
    store.tool("--rotate").ok()
    assert store.works("alice", "right horse")
    assert store.findings() == []


@pytest.mark.threads
def test_the_watchdog_states_the_bound_that_its_sample_supports():
    report = json.loads(run(TOOL, "--watchdog", "--samples", "100", "--json").ok())
    assert (report["ok"], report["slices"], report["samples"], report["disagreements"]) == (True, 2069, 100, [])
    assert (1 - report["epsilon"]) ** 100 == pytest.approx(1 - report["confidence"])
    assert "99.9999% confidence" in run(TOOL, "--watchdog", "--samples", "100").ok()


def watchdog(scratch, *words, **plans):
    return run(TOOL, "--isolation=off", "--watchdog", *words, env=in_process(scratch, **plans))


@pytest.mark.parametrize(
    "i, j, libraries, named",
    [
        (0, 0, "libcrypto libnettle", "OpenSSL and Nettle"),
        (1, 0, "libcrypto", "OpenSSL"),
        (256, 1, "libnettle", "Nettle"),
        (517, 3, "libcrypto libnettle", "OpenSSL and Nettle"),
    ],
)
def test_the_watchdog_names_the_slice_and_the_library_that_are_wrong(tmp_path, i, j, libraries, named):
    plans = dict.fromkeys(libraries.split(), f"slice={256 * i + j} one-in=1")
    result = watchdog(tmp_path, "--samples", "3", **plans)
    assert result.status == 1
    assert re.findall(r"in (.*), slice i=(\d+) j=(\d) disagrees", result.out) == [(named, str(i), str(j))]
    assert f"Reinstall {named} from" in result.out
    (found,) = json.loads(watchdog(tmp_path, "--samples", "3", "--json", **plans).out)["disagreements"]
    assert (found["wrong"], found["libraries"], len(found["input"])) == (3, libraries.split(), 2 * (67 if i else 195))


@pytest.mark.plain_build
def test_the_watchdog_catches_one_slice_that_is_wrong_on_1_input_in_100(tmp_path):
    result = watchdog(tmp_path, "--samples", "1500", "--json", libcrypto=f"slice={256 * 300 + 2} one-in=100")
    (found,) = json.loads(result.out)["disagreements"]
    assert (result.status, found["i"], found["j"]) == (1, 300, 2)
    assert found["input"].startswith("012c02")


@pytest.mark.plain_build
def test_the_test_before_a_draw_gives_each_slice_128_inputs_of_its_own(tmp_path):
    log = tmp_path / "seen"
    spy = in_process(tmp_path, libnettle=f"record={log}")
    # On one processor the tool has one thread, so the recorder's writes do not mix.
    one_thread = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))]
    run(*one_thread, TOOL, "--isolation=off", "--store", tmp_path / "new", "--init", env=spy).ok()
    data, at, inputs = log.read_bytes(), 0, []
    while len(inputs) < 2069 * 128:
        size = int.from_bytes(data[at + 1 : at + 3], "big")
        inputs.append(data[at + 3 : at + 3 + size])
        at += 3 + size
    slices = {(bytes(3), 195)} | {(i.to_bytes(2, "big") + bytes([j]), 67) for i in range(1, 518) for j in range(4)}
    assert Counter((text[:3], len(text)) for text in inputs) == dict.fromkeys(slices, 128)
    assert len({text[3:19] for text in inputs}) == len(inputs)


@pytest.mark.plain_build
def test_a_failed_quick_pass_stops_every_draw(store, tmp_path):
    wrong = in_process(tmp_path, libcrypto="blank-fourth", libnettle="blank-fourth")
    before = contents(tmp_path)
    for words in (
        ["--store", store.path, "--rotate"],
        ["--store", tmp_path / "new", "--init"],
        ["--store", tmp_path / "new", "--stdin", "alice"],
    ):
        result = run(TOOL, "--isolation=off", *words, stdin="right horse", env=wrong)
        assert result.status == 3
        assert "in OpenSSL and Nettle, slice i=1 j=3" in result.err
    assert contents(tmp_path) == before


def test_a_login_under_a_limit_on_file_size_skips_the_upgrade(store):
    store.tool("--rotate").ok()
    assert "not upgraded" in run("prlimit", "--fsize=0", *store.client("alice"), stdin="right horse\n").ok()
