import functools
import threading

import numpy as np
import pytest

from psoframe.provenance.fingerprint import Fingerprint


def fingerprint_of(source):
    """Run `source` as a script, and return the hash of the object that it names `it`."""
    namespace = {"__name__": "__main__", "np": np, "functools": functools, "threading": threading}
    exec(source, namespace)
    return Fingerprint(namespace["it"]).own


@pytest.mark.parametrize(
    "source",
    [
        "K = {}\ndef it(x): return K * x",
        "def inner(x): return {}\ndef it(x): return [inner(v) for v in x]",
        "def it(x, k={}): return k",
        "it = (lambda k: lambda x: k)({})",
        "it = functools.partial(max, {})",
        "DATA = np.full((3, 3), {})[:, 1]\ndef it(x): return DATA",
        "class A:\n    k = {}\nclass B(A):\n    def f(self): return self.k\nit = B().f",
        "class A:\n    @property\n    def k(self): return {}\nit = A()",
        "@functools.lru_cache\ndef it(x): return {}",
        "it = np.vectorize(lambda x: {})",
        "it = np.random.default_rng({})",
        "loop = [{}]\nloop.append(loop)\nlock = threading.Lock()\ndef it(x): return loop, lock",
    ],
)
def test_the_hash_changes_with_code_and_values_but_not_with_line_numbers(source):
    first = fingerprint_of(source.format(1))
    assert first == fingerprint_of("# a comment\nUNUSED = 5\n\n" + source.format(1))
    assert first != fingerprint_of(source.format(2))
