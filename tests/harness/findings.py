"""What --check reports on a throwaway host."""

import json
from typing import Any

from .host import Host


def check(host: Host) -> Any:
    return json.loads(host.run("crooked-passwd", "--check", "--json").out)


def findings_of(host: Host, kind: str) -> list[dict[str, str]]:
    return [finding for finding in check(host)["findings"] if finding["kind"] == kind]


def serious_findings(host: Host) -> list[dict[str, str]]:
    """Those that fail the daily check."""
    return [finding for finding in check(host)["findings"] if finding["severity"] != "note"]
