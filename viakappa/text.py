"""Finding a file, reading its bytes, and decoding them as text."""

import codecs
import os
import re
import sys
import unicodedata
from pathlib import Path
from typing import TypeAlias

from viakappa.errors import FileError, InputError, LimitError, suggestion, warn

PathLike: TypeAlias = str | os.PathLike[str]

#: The most that one file may hold, once unpacked.
MOST_BYTES = 2**31

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_path(path: object) -> Path:
    """A caller's path."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"Expected the path of a file, but got {path!r:.60}.")
    # Path.expanduser would refuse "~x.nc", for want of a user of that name.
    return Path(os.path.expanduser(path))  # noqa: PTH111


def existing_file(path: PathLike) -> Path:
    """The path of a file that is there."""
    found = as_path(path)
    try:
        if found.is_dir():
            raise FileError(f"{found} is a folder. Give a file in it.")
        if not found.exists():
            beside = [entry.name for entry in found.parent.glob("*")]
            raise FileError(f"There is no file {found}.{suggestion(found.name, beside[:2000])}")
    except OSError as error:
        raise FileError(f"Cannot read {found}: {error.strerror}.") from error
    return found


def check_size(size: int, source: str) -> None:
    """Refuse data of `size` bytes, before they are loaded, if that is past the limit."""
    if size > MOST_BYTES:
        raise LimitError(
            f"{source} holds {size:,} bytes, but a file is limited to {MOST_BYTES:,}. Save only "
            "the part that you need."
        )


def read_bytes(path: PathLike, most: int | None = None) -> bytes:
    """A file's content, or its first `most` bytes; standard input's for "-"."""
    if path == "-":
        return sys.stdin.buffer.read()
    found = existing_file(path)
    try:
        if most is None:
            check_size(found.stat().st_size, found.name)
        with found.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from error


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """Text with "\\n" for line ends. The encoding is the file's mark, UTF-8, or Windows-1252."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    guessed = False
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Try 'cp1252' or 'utf-8'.") from None
    except UnicodeError as error:
        if known:
            raise FileError(f"{source} is not valid {known}: {error}.") from None
        text, guessed = data.decode("cp1252", errors="replace"), True
    # DOS ends a file with Ctrl-Z, and data loggers pad it with zeros.
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    if (zero := text.find("\0")) > 0 and not _CONTROL.search(text[:5000].replace("\0", "")):
        line = text.count("\n", 0, zero) + 1
        raise FileError(
            f"{source}, line {line} holds NUL bytes, so it is damaged or is not text. Remove them, "
            "or export it as CSV."
        )
    if zero >= 0 or _CONTROL.search(text[:5000]):
        raise FileError(f"{source} is not text, nor any format that we read. Export it as CSV.")
    if guessed:
        warn(
            f"{source} is not UTF-8 and was read as Windows-1252. If names look wrong, pass "
            "encoding= (--encoding)."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, every other byte of digits and Latin letters is zero."""
    head = data[:2000].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) // 5:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def name_of(path: PathLike) -> str:
    """What messages call a file."""
    return "standard input" if path == "-" else as_path(path).name
