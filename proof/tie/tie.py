"""Tests that the definitions which the theorems use compute what libcrooked does.

Usage: tie.py DRIVER LIBCROOKED [SEED]

DRIVER is the extracted model, linked with driver.ml. R and the other random inputs come from SEED, which is drawn
and printed if it is not given. This is a test on some inputs, and no proof about the C++.
"""

import ctypes
import hashlib
import itertools
import secrets
import subprocess
import sys
import unittest
from collections.abc import Callable
from pathlib import Path

Hash = Callable[[bytes], bytes]

FIXTURES = Path(__file__).resolve().parents[2] / "tests/fixtures"
R_SIZE = 517 * 64
CALLS_PER_C2 = 517 * 4 + 1
OUTER_SIZE = 3 + 192
CROOKED_OK, CROOKED_MISMATCH = 0, 1
HASH_FN = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_size_t, ctypes.c_void_p)

if len(sys.argv) not in (3, 4):
    sys.exit(__doc__)
DRIVER, LIBCROOKED = sys.argv[1:3]
SEED = sys.argv[3] if len(sys.argv) == 4 else secrets.token_hex(16)


def drawn(purpose: str, size: int) -> bytes:
    return hashlib.shake_256(f"{SEED} {purpose}".encode()).digest(size)


def sha512(data: bytes) -> bytes:
    return hashlib.sha512(data).digest()


def outer_backdoor(trigger_bits: int) -> Hash:
    """The backdoor of Examples.v: h_0 returns zero if its argument starts with that many zero bits."""

    def hash_(data: bytes) -> bytes:
        triggered = len(data) == OUTER_SIZE and int.from_bytes(data[3:11], "big") >> (64 - trigger_bits) == 0
        return bytes(64) if triggered else sha512(data)

    return hash_


def wide_backdoor(data: bytes) -> bytes:
    """This hash is wrong on 1 in 16 inputs of each inner slice, and on half of those of h_0."""
    if len(data) == OUTER_SIZE:
        return outer_backdoor(1)(data)
    return data[3:] if data[-1] < 16 else sha512(data)


def padded(label: bytes) -> bytes:
    return label.ljust(24, b"\0")


def fields(lines: list[str]) -> dict[str, str]:
    return dict(line.split("=", 1) for line in lines)


def vectors(file: str, kind: str) -> list[dict[str, str]]:
    cases = [case.splitlines() for case in (FIXTURES / file).read_text().split("\n\n")]
    found = [fields(case[1:]) for case in cases if case[:1] == [f"[{kind}]"]]
    if not found:
        raise ValueError(f"{file} has no case of the kind {kind}")
    return found


class Model:
    """The extracted model. `asked` holds what its last request gave to the hash."""

    def __init__(self, randomness: bytes, hash_: Hash = sha512, library: str = "honest") -> None:
        self.randomness, self.hash, self.library = randomness, hash_, library
        self.asked: list[bytes] = []

    def __call__(self, function: str, *arguments: bytes) -> bytes:
        command = [DRIVER, self.hash.__name__, self.library, function, *(argument.hex() for argument in arguments)]
        lines = subprocess.run(command, input=self.randomness, stdout=subprocess.PIPE, check=True).stdout.decode()
        *self.asked, result = map(bytes.fromhex, lines.splitlines())
        return result


class Product:
    """libcrooked over a hash of ours. `asked` holds what its last call gave to that hash."""

    def __init__(self, randomness: bytes, hash_: Hash) -> None:
        def digest_each(_context: int, inputs: int, size: int, count: int, digests: int) -> int:
            batch = [ctypes.string_at(inputs + n * size, size) for n in range(count)]
            self.asked += batch
            ctypes.memmove(digests, b"".join(map(hash_, batch)), 64 * count)
            return 0

        self.asked: list[bytes] = []
        self.library = ctypes.CDLL(LIBCROOKED)
        self.callback = HASH_FN(digest_each)
        self.oracle = ctypes.c_void_p()
        size = ctypes.c_size_t(len(randomness))
        if self.library.crooked_load(randomness, size, self.callback, None, ctypes.byref(self.oracle)) != CROOKED_OK:
            raise RuntimeError("crooked_load failed")

    def status(self, function: str, *arguments: object) -> int:
        self.asked = []
        return int(getattr(self.library, function)(self.oracle, *arguments))

    def require(self, function: str, *arguments: object) -> None:
        if (status := self.status(function, *arguments)) != CROOKED_OK:
            raise RuntimeError(f"{function} returned {status}")

    def correct2(self, x: bytes) -> bytes:
        out = ctypes.create_string_buffer(64)
        self.require("crooked_correct2", x, out)
        return out.raw

    def hash(self, function: str, label: bytes, message: bytes) -> bytes:
        out = ctypes.create_string_buffer(32)
        self.require(function, label, message, ctypes.c_size_t(len(message)), out)
        return out.raw

    def enrol(self, password: bytes) -> bytes:
        record = ctypes.create_string_buffer(1024)
        size, room = ctypes.c_size_t(len(password)), ctypes.c_size_t(len(record))
        self.require("crooked_password_hash", password, size, None, 0, record, room)
        return record.value

    def verify(self, password: bytes, record: bytes) -> int:
        return self.status("crooked_password_verify", password, ctypes.c_size_t(len(password)), record)


class KnownAnswers(unittest.TestCase):
    model = Model(hashlib.shake_256(b"crooked test vectors").digest(R_SIZE))

    def test_the_model_gives_those_of_c2_and_c(self) -> None:
        for function, file in (("C2", "vectors-2.txt"), ("C", "vectors.txt")):
            for case in vectors(file, "correct"):
                self.assertEqual(self.model(function, bytes.fromhex(case["x"])).hex(), case["out"])

    def test_the_model_gives_those_of_h2_and_h(self) -> None:
        for function, file in (("H2", "vectors-2.txt"), ("H1", "vectors.txt")):
            for case in vectors(file, "hash"):
                digest = self.model(function, padded(case["label"].encode()), bytes.fromhex(case["message"]))
                self.assertEqual(digest.hex(), case["out"])

    def test_the_model_gives_those_of_the_password_scheme(self) -> None:
        for case in vectors("vectors-2.txt", "password"):
            salt, password = bytes.fromhex(case["salt"]), bytes.fromhex(case["password"])
            self.assertEqual(self.model("key", salt, password).hex(), case["key"])
            self.assertEqual(self.model("digest", case["setting"].encode(), salt, password).hex(), case["digest"])


class SameQuestionsWithTrueHash(unittest.TestCase):
    hash_ = staticmethod(sha512)

    def setUp(self) -> None:
        randomness = drawn(self.id(), R_SIZE)
        self.model, self.product = Model(randomness, self.hash_), Product(randomness, self.hash_)

    def assert_same_questions(self, evaluations: int) -> None:
        """Only within one evaluation of C2 may the two ask in different orders."""
        self.assertEqual(len(self.model.asked), evaluations * CALLS_PER_C2)
        self.assertEqual(len(self.product.asked), evaluations * CALLS_PER_C2)
        for n in range(evaluations):
            calls = slice(n * CALLS_PER_C2, (n + 1) * CALLS_PER_C2)
            same = sorted(self.model.asked[calls]) == sorted(self.product.asked[calls])
            self.assertTrue(same, f"the inputs of evaluation {n} differ")
        lied = any(self.hash_(data) != sha512(data) for data in self.product.asked)
        self.assertEqual(lied, self.hash_ is not sha512)

    def test_for_c2(self) -> None:
        x = drawn("x", 64)
        self.assertEqual(self.model("C2", x), self.product.correct2(x))
        self.assert_same_questions(1)

    def test_for_h2(self) -> None:
        label, message = b"a label of all 24 bytes.", drawn("message", 65)
        self.assertEqual(self.model("H2", label, message), self.product.hash("crooked_hash2", label, message))
        self.assert_same_questions(3)

    def test_for_a_record_and_its_logins(self) -> None:
        password = drawn("password", 8).hex().encode()
        record = self.product.enrol(password)
        stored = fields(record.decode().splitlines())
        salt, digest = bytes.fromhex(stored["salt"]), bytes.fromhex(stored["digest"])
        setting = stored["setting"].encode()
        self.assertEqual(self.model("digest", setting, salt, password), digest)
        self.assert_same_questions(4)
        for typed, status, verdict in ((password, CROOKED_OK, b"\1"), (b"wrong", CROOKED_MISMATCH, b"\0")):
            self.assertEqual(self.product.verify(typed, record), status)
            self.assertEqual(self.model("accepts", setting, salt, digest, typed), verdict)
            self.assert_same_questions(4)


class SameQuestionsWithBackdoor(SameQuestionsWithTrueHash):
    hash_ = staticmethod(wide_backdoor)


class BackdoorOfTheEvidence(unittest.TestCase):
    def test_it_gives_version_1_a_collision_that_version_2_lacks(self) -> None:
        # The trigger has 4 bits, so that the search is short.
        randomness, label = drawn(self.id(), R_SIZE), b"example"
        model, product = Model(randomness, library="backdoor:4"), Product(randomness, outer_backdoor(4))
        tries = (str(n).encode() for n in range(2000))
        found = (message for message in tries if product.hash("crooked_hash", label, message) == bytes(32))
        one, other = itertools.islice(found, 2)
        self.assertEqual(model("H1", padded(label), one), model("H1", padded(label), other))
        digests = [model("H2", padded(label), message) for message in (one, other)]
        self.assertNotEqual(digests[0], digests[1])
        self.assertEqual(digests, [product.hash("crooked_hash2", label, message) for message in (one, other)])


if __name__ == "__main__":
    print(f"The seed is {SEED}.", flush=True)
    unittest.main(argv=sys.argv[:1], verbosity=2)
