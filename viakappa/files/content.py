"""Finding a file's format, and reading its content before the columns are given roles."""

import importlib
import pkgutil
from functools import cache

from viakappa.files import formats
from viakappa.files.formats import Content, File, Format, Request
from viakappa.files.tables.arrays import Selection, select


@cache
def known_formats(*, sets: bool) -> list[Format]:
    """Every format in the order in which they are asked; those of sets only if they are wanted."""
    found = [
        importlib.import_module(f"{formats.__name__}.{module.name}").FORMAT
        for module in pkgutil.iter_modules(formats.__path__)
        if sets or not module.name.startswith("set_")
    ]
    return sorted(found, key=lambda each: (each.binary, each.priority), reverse=True)


def format_of(file: File, *, sets: bool = False) -> Format:
    """The first format that recognises the file. Delimited text comes last, and takes anything."""
    return next(each for each in known_formats(sets=sets) if each.recognises(file))


def content_of(file: File, request: Request) -> Content:
    """What the file holds, as its reader gives it."""
    known = known_formats(sets=False)
    return next(each.read(file, request) for each in known if each.read and each.recognises(file))


def selected(content: Content, source: str, request: Request) -> Selection:
    """Any content as a table or as landmarks, with the columns that remain to be chosen."""
    if isinstance(content, dict):
        return select(content, source, request.columns, request.time)
    return content if isinstance(content, Selection) else Selection(content, request.columns)
