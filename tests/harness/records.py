"""A record in its two forms: the file of a store, and the password field of a system account."""

import re

FIELD = r"\*crooked\*[0-9a-f]{16}\$[12]i?\$[0-9a-f]{16}\$[0-9a-f]{64}\$[0-9a-f.]*\$[^:\n]+\$[0-9a-f]{64}"


def parse_file(text: str) -> dict[str, str]:
    return dict(line.partition("=")[::2] for line in text.splitlines())


def parse_field(field: str) -> dict[str, str]:
    """Gives the keys of a record's file, with the token as `account`."""
    assert re.fullmatch(FIELD, field.lstrip("!")), field
    token, scheme, randomness, salt, _, rest = field.lstrip("!").removeprefix("*crooked*").split("$", 5)
    setting, _, digest = rest.rpartition("$")
    record = {"version": scheme[0], "randomness": randomness, "salt": salt, "setting": setting, "digest": digest}
    return record | ({"imported": "yes"} if scheme.endswith("i") else {}) | {"account": token}


def has_record(field: str) -> bool:
    return field.lstrip("!").startswith("*crooked*") and "$" in field


def format_file(record: dict[str, str]) -> str:
    return "".join(f"{key}={value}\n" for key, value in record.items())
