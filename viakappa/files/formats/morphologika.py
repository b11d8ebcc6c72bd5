"""Morphologika's text files, whose sections are named in brackets."""

import re
from collections import defaultdict

import xarray as xr

from viakappa.errors import InputError
from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.grid import Line
from viakappa.files.tables.specimens import as_members, coordinates

_SIZES = ("individuals", "landmarks", "dimensions")
_START = re.compile(r"^[ \t]*\[individuals\]", re.MULTILINE | re.IGNORECASE)


def _read(file: File, request: Request) -> xr.Dataset:
    sections = _sections(file.text)
    sizes = ["".join(text for _, text in sections[name][:1]) for name in _SIZES]
    if not all(map(str.isdecimal, sizes)):
        raise InputError(f"{file.name} needs a count under each of [{'], ['.join(_SIZES)}].")
    count, landmarks, dimension = map(int, sizes)
    words = [(line, word) for line, text in sections["rawpoints"] for word in text.split()]
    values = coordinates(words, (count, landmarks, dimension), file.name)
    names = [text for _, text in sections["names"]]
    return as_members(values, names, file.name, request.options.get("drop_missing", False))


def _sections(text: str) -> dict[str, list[Line]]:
    """The lines of each section, without the comments, which start with an apostrophe."""
    sections: dict[str, list[Line]] = defaultdict(list)
    name = ""
    for line, content in enumerate(map(str.strip, text.split("\n")), 1):
        if found := re.match(r"\[(\w+)\] *(.*)", content):
            name, content = found[1].lower(), found[2]
        if content and content[0] != "'":
            sections[name].append((line, content))
    return sections


FORMAT = Format(recognises=lambda file: bool(_START.search(file.top)), read=_read)
