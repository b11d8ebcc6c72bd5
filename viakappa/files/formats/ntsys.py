"""NTSYS's rectangular matrices of landmarks, with a specimen in each row."""

import re

import numpy as np
import xarray as xr

from viakappa.errors import InputError
from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.specimens import as_members, coordinates

#: The letters say where labels are: in a List, or at the Beginning or End of each row.
_HEADER = re.compile(
    r"""(?:[ \t]*(?:["'#].*)?\n)*[ \t]*1[ \t]+(?P<rows>[0-9]{1,9})(?P<labels>[LBE]?)[ \t]+"""
    r"(?P<width>[0-9]{1,9})(?P<headed>L?)[ \t]+(?:0|1[ \t]+(?P<gap>-?[0-9]+(?:\.[0-9]*)?))"
    r"(?:[ \t]+dim *= *(?P<dimension>[1-9]))?[ \t]*\n",
    re.IGNORECASE,
)


def _recognises(file: File) -> bool:
    # With no letter in it, the header is a row of any table.
    header = _HEADER.match(file.top)
    return bool(header and (header["dimension"] or header["labels"] or header["headed"]))


def _read(file: File, request: Request) -> xr.Dataset:
    header = _HEADER.match(file.text)
    if not header or not header["dimension"]:
        raise InputError(f"{file.name} gives no dimension. Add dim=2 or dim=3 to its NTSYS header.")
    count, width, dimension = (int(header[key]) for key in ("rows", "width", "dimension"))
    lines = enumerate(file.text[header.end() :].split("\n"), header[0].count("\n") + 1)
    words = [(line, word) for line, text in lines if text[:1] != '"' for word in text.split()]
    labels, place = [], header["labels"].upper()
    if place == "L":
        labels, words = words[:count], words[count:]
    if header["headed"]:
        words = words[width:]
    if place in ("B", "E"):
        where = slice(0 if place == "B" else width, None, width + 1)
        labels = words[where]
        del words[where]
    values = coordinates(words, (count, width // dimension, dimension), file.name)
    if header["gap"]:
        values[values == float(header["gap"])] = np.nan
    names = [word for _, word in labels]
    return as_members(values, names, file.name, request.options.get("drop_missing", False))


FORMAT = Format(recognises=_recognises, read=_read)
