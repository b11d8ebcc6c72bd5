"""A format is added by one file, and reading landmarks does not pay for the sets."""

import subprocess
import sys

import pytest

import viakappa as vk
from viakappa.files import formats
from viakappa.files.content import known_formats

NEW_FORMAT = """
import numpy as np

from viakappa import schema
from viakappa.files.formats import Format
from viakappa.files.tables.bulk import table_of

POINTS = np.array([[0.0, 0.0], [2.0, 0.0], [0.0, 1.0]])

FORMAT = Format(
    recognises=lambda file: file.head.startswith(b"NEW"), read=lambda file, request: {}, binary={}
)
"""
CONTENTS = {
    "table": r"table_of('x,y\n0,0\n2,0\n0,1', file.name, request.dialect)",
    "landmarks": "schema.landmark_dataset(POINTS, 'xy', title=file.name)",
    "arrays": "{'x': POINTS[:, 0], 'y': POINTS[:, 1]}",
}


@pytest.fixture
def formats_folder(tmp_path, monkeypatch):
    """A folder whose files count as being in files/formats."""
    monkeypatch.setattr(formats, "__path__", [*formats.__path__, str(tmp_path)])
    known_formats.cache_clear()
    yield tmp_path
    known_formats.cache_clear()
    sys.modules.pop(f"{formats.__name__}.new", None)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("content", CONTENTS.values(), ids=CONTENTS)
def test_one_new_file_gives_landmarks_and_sets(formats_folder, content, binary):
    (formats_folder / "new.py").write_text(NEW_FORMAT.format(content, binary))
    path = formats_folder / "data"
    path.write_bytes(b"NEW\0\1" if binary else b"NEW\nlimit <= 1\n")
    assert vk.read_landmarks(path, columns=["y"]).landmarks.values.tolist() == [[0], [0], [1]]
    assert vk.read_set(path).volume() == pytest.approx(1)


def test_reading_landmarks_imports_no_set():
    script = "import sys, viakappa as vk; vk.read_landmarks('-'); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], input="1,2\n", capture_output=True, text=True, check=True
    )
    assert "viakappa.sets" not in done.stdout.split()
