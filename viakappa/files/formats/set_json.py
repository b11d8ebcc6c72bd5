"""Our JSON, which holds any of our sets exactly."""

from pathlib import Path

from viakappa.files.formats import Format
from viakappa.files.tables.grid import JSON
from viakappa.sets.builtin import BuiltinSet
from viakappa.sets.operations import from_json


def _write(region: BuiltinSet, path: Path) -> None:
    path.write_text(region.to_json() + "\n", encoding="utf-8")


FORMAT = Format(
    recognises=lambda file: bool(JSON.match(file.text)),
    read_set=lambda file, known: from_json(file.text),
    set_writers={".json": _write},
)
