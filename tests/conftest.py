import os
import shutil

import pytest
from harness.build import TOOL, run
from harness.images import give_store
from harness.stores import NamedStore, Tree


@pytest.fixture(autouse=True, scope="session")
def usual_umask():
    os.umask(0o022)


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    """Drawn once, since the watchdog runs before every draw."""
    path = tmp_path_factory.mktemp("template") / "store"
    run(TOOL, "--store", path, "--init").ok()
    return path


@pytest.fixture
def store(tmp_path, empty_store):
    """A named store in which alice has the password "right horse"."""
    store = NamedStore(tmp_path)
    shutil.copytree(empty_store, store.path)
    store.set("alice", "right horse")
    return store


@pytest.fixture
def tree(tmp_path):
    return Tree(tmp_path / "tree")


@pytest.fixture
def ready_tree(tree, empty_store):
    """A tree that has an empty store, so that its first enrolment does not wait a second for the watchdog."""
    give_store(tree, empty_store)
    return tree


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.skipped and os.environ.get("CROOKED_FAIL_ON_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"skipped, and CROOKED_FAIL_ON_SKIP is set: {report.longrepr[2]}"
