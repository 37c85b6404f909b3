"""The fixtures that all suites share, and which task of ./run each test belongs to."""

import os
import shutil
from collections import Counter
from pathlib import Path

import pytest
from harness.stores import NamedStore, Tree, drawn_store


@pytest.fixture(autouse=True, scope="session")
def usual_umask():
    os.umask(0o022)


@pytest.fixture(scope="session")
def empty_store():
    return drawn_store()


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
def ready_tree(tree):
    """A tree that has an empty store, so that its first enrolment does not wait a second for the watchdog."""
    tree.make_ready()
    return tree


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        on_host = item.path.is_relative_to(Path(__file__).parent / "host")
        if item.get_closest_marker("packages") or (on_host and not item.get_closest_marker("quick")):
            item.add_marker(pytest.mark.test_all)
        if item.get_closest_marker("traces_worker") and os.geteuid() != 0:
            item.add_marker(pytest.mark.skip(reason="only root may look inside the worker"))


def pytest_terminal_summary(terminalreporter):
    """Says in one line which tests could not run here."""
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in terminalreporter.stats.get("skipped", []))
    if reasons:
        parts = [f"{count} because {' '.join(reason.split())}" for reason, count in reasons.most_common()]
        terminalreporter.write_line(f"Tests left out: {'; '.join(parts)}.")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.skipped and os.environ.get("CROOKED_FAIL_ON_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"skipped, and CROOKED_FAIL_ON_SKIP is set: {report.longrepr[2]}"
