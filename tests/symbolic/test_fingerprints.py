import os
import subprocess
import sys

from viakappa.symbolic.trust.fingerprints import fingerprint

SCRIPT = """
import dataclasses, functools, logging, threading
import numpy as np
from viakappa.symbolic.trust.fingerprints import fingerprint

@dataclasses.dataclass
class Settings:
    words: set

@functools.cache
def rate():
    import helper
    return helper.RATE

things = [Settings({"a", "b", "c"}), np.random.default_rng(1), threading.Lock(), logging.root]
print(fingerprint(lambda: things[0].words in {"x", "y", "z"} and rate()))
"""


def test_processes_agree_until_a_module_that_is_imported_late_changes(folder):
    def digest(rate, hash_seed):
        (folder / "helper.py").write_text(f"RATE = {rate}")
        settings = {**os.environ, "PYTHONHASHSEED": hash_seed}
        return subprocess.check_output([sys.executable, "-Bc", SCRIPT], env=settings)

    assert digest(1, "1") == digest(1, "2") != digest(2, "2")


def test_values_count_by_their_places():
    values = [[1, 2], [2, 1], [[1], 2], [[1, 2]], (1, 2), {1: 2}, {2: 1}, [1.0, 2], ["1", 2]]
    assert len(set(map(fingerprint, values))) == len(values)
