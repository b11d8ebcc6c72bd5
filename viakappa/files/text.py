"""Bytes to text, in the one place where files are decoded."""

import codecs
import re
import sys
import unicodedata
from pathlib import Path

from viakappa.errors import FileError, InputError, suggestion, warn
from viakappa.files.atomic import PathLike, as_path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def existing_file(path: PathLike) -> Path:
    """The path of a file that is there."""
    found = as_path(path)
    try:
        if found.is_dir():
            raise FileError(f"{found} is a folder. Give a file in it.")
        if not found.exists():
            beside = (
                [entry.name for entry in found.parent.iterdir()] if found.parent.is_dir() else []
            )
            raise FileError(f"There is no file {found}.{suggestion(found.name, beside[:2000])}")
    except OSError as error:
        raise FileError(f"Cannot read {found}: {error.strerror}.") from error
    return found


def read_bytes(path: PathLike, most: int = -1) -> bytes:
    """A file's content; standard input's for "-"."""
    if path == "-":
        return sys.stdin.buffer.read()
    try:
        with existing_file(path).open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from error


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """Text with "\\n" for line ends. The encoding is the file's mark, UTF-8, or Windows-1252."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if not (encoding or marked) and head.count(0) > len(head) // 5:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(marked or encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Try 'cp1252' or 'utf-8'.") from None
    except UnicodeDecodeError as error:
        if encoding or marked:
            raise FileError(f"{source} is not valid {marked or encoding}: {error}.") from None
        text = data.decode("cp1252", errors="replace")
        guessed = True
    else:
        guessed = False
    text = text.rstrip("\x1a\0")
    if re.search(r"[\x00-\x08\x0e-\x1f]", text[:5000]):
        raise FileError(f"{source} is not text, nor any format that we read. Export it as CSV.")
    if guessed:
        warn(
            f"{source} is not UTF-8 and was read as Windows-1252. If names look wrong, pass "
            "encoding=."
        )
    text = (
        text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    )
    return unicodedata.normalize("NFC", text)


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """A text file's content."""
    return decode(read_bytes(path), name_of(path), encoding)


def name_of(path: PathLike) -> str:
    """What messages call a file."""
    return "standard input" if path == "-" else as_path(path).name
