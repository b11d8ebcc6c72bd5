"""One file for each format. Each defines ``FORMAT``, a `Format`, and is found by being here.

A file whose name starts with ``set_`` is imported only when a set is read or written, because the
sets take long to import.
"""

import io
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypedDict

import xarray as xr

from viakappa.errors import FileError
from viakappa.files.tables.arrays import Arrays, Selection
from viakappa.files.tables.grid import Dialect
from viakappa.files.tables.table import ColumnKey, Table
from viakappa.text import PathLike, check_size, decode, existing_file, name_of, read_bytes

if TYPE_CHECKING:
    from viakappa.sets.base import ConvexSet
    from viakappa.sets.builtin import BuiltinSet

Content: TypeAlias = Table | xr.Dataset | Arrays | Selection


class Options(TypedDict, total=False):
    """The keywords that settle what a file leaves open. See `read_landmarks`."""

    drop_missing: bool
    sort: bool
    skip: int
    header: bool | None
    delimiter: str | None
    decimal: str | None
    dayfirst: bool | None
    encoding: str | None
    sheet: str | None
    curves: bool
    scale: bool


@dataclass(frozen=True)
class Request:
    """What the caller asked for. A reader may ignore `columns` and `time`: they apply later."""

    options: Options = field(default_factory=Options)
    #: Those of the options that say how a table is written.
    dialect: Dialect = field(default_factory=Dialect)
    columns: list[ColumnKey] | None = None
    time: ColumnKey | bool | None = None


class File:
    """A file or standard input, which is read and decoded once at most. Messages use its `name`."""

    def __init__(self, path: PathLike, encoding: str | None = None) -> None:
        self.path, self.encoding, self.name = path, encoding, name_of(path)
        #: False for a pipe, which can be read only once.
        self.on_disk = path != "-" and existing_file(path).is_file()
        #: The first bytes, for a signature.
        self.head = read_bytes(path, 128) if self.on_disk else self.data[:128]

    @cached_property
    def data(self) -> bytes:
        """Every byte."""
        return read_bytes(self.path)

    @cached_property
    def text(self) -> str:
        """The decoded text, with plain line ends. A binary file raises `FileError`."""
        return decode(self.data, self.name, self.encoding)

    @cached_property
    def top(self) -> str:
        """The start of the text, by which a format is recognised."""
        return self.text[:8000]

    def archived_names(self) -> list[str]:
        """What this zip archive holds, unless it claims to unpack to more than the limit."""
        try:
            entries = zipfile.ZipFile(io.BytesIO(self.data)).infolist()
        except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
            raise FileError(f"{self.name} is damaged or cut short. Save it again.") from error
        check_size(sum(entry.file_size for entry in entries), self.name)
        return [entry.filename for entry in entries]


@dataclass(frozen=True, kw_only=True)
class Format:
    """How to recognise, read and write one kind of file. Give only what the format has.

    Attributes
    ----------
    recognises
        Whether a file's content is in this format. The first format to say yes reads it.
    read
        Gives a `Table`, a Dataset from `schema.landmark_dataset`, or a dict of named arrays.
        `read_landmarks`, `read_shapes` and `read_set` make the rest from that. A reader that has
        applied the request's `columns` itself gives a `Selection`.
    read_shapes
        For a format that keys its own shapes: gives them by the field that is named.
    read_set
        Gives the set. It gets the components of the data that the set is for, if they are known.
    set_writers
        For each ending of a file's name, what writes a set to a path.
    binary
        Binary formats are asked before all others, and must not look at `File.text`.
    priority
        Among binary formats, and among the others, the highest is asked first.
    """

    recognises: Callable[[File], bool] = lambda file: False
    read: Callable[[File, Request], Content] | None = None
    read_shapes: Callable[[File, Request, str], dict[str, xr.Dataset]] | None = None
    read_set: "Callable[[File, Sequence[str] | None], ConvexSet] | None" = None
    set_writers: "Mapping[str, Callable[[BuiltinSet, Path], None]]" = field(default_factory=dict)
    binary: bool = False
    priority: int = 0
