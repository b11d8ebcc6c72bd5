"""Morphometric TPS files, as tpsDig and its relatives write them."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr

from viakappa import schema
from viakappa.arguments import Bools, Floats
from viakappa.errors import InputError, warn
from viakappa.files.formats import File, Format, Options, Request
from viakappa.files.tables.cells import MISSING, number
from viakappa.files.tables.specimens import as_members


class Point(NamedTuple):
    """A point, and the line that it is on."""

    line: int
    coordinates: list[float]


@dataclass
class Specimen:
    """One record: its landmarks and the points of its curves."""

    line: int
    fields: dict[str, str]
    landmarks: list[Point] = field(default_factory=list)
    curves: list[Point] = field(default_factory=list)

    @property
    def name(self) -> str:
        """What the file calls this specimen."""
        return self.fields.get("ID") or self.fields.get("IMAGE") or f"line {self.line}"

    def points(self, curves: bool) -> list[Point]:
        """The landmarks, and the curves if they are asked for or are all there is."""
        return self.landmarks + self.curves if curves or not self.landmarks else self.landmarks


def _recognises(file: File) -> bool:
    """Whether the text starts a specimen near its top."""
    return bool(re.search(r"(?im)^[ \t]*lm3?[ \t]*=[ \t]*[0-9]", file.text[:2000]))


def _read(file: File, request: Request) -> xr.Dataset:
    return dataset_of(parse(file.text, file.name), file.name, request.options)


def _read_shapes(file: File, request: Request, by: str) -> dict[str, xr.Dataset]:
    """Each specimen on its own, under the value of one of its fields."""
    specimens = parse(file.text, file.name)
    keyed = {specimen.fields.get(by.upper(), ""): specimen for specimen in specimens}
    if "" in keyed or len(keyed) < len(specimens):
        raise InputError(f"Not every specimen has its own {by}=. Key them by 'ID' or 'IMAGE'.")
    return {
        key: dataset_of([specimen], file.name, request.options).squeeze(schema.MEMBER, drop=True)
        for key, specimen in keyed.items()
    }


def parse(text: str, source: str) -> list[Specimen]:
    """Every specimen, as written."""
    specimens: list[Specimen] = []
    numbered = enumerate(map(str.strip, text.split("\n")), 1)
    lines = ((line, content) for line, content in numbered if content and content[0] != "#")
    for line, content in lines:
        key, equals, value = (part.strip() for part in content.partition("="))
        key = key.upper()
        if equals and key in ("LM", "LM3"):
            # Some programs put the specimen's name after the count.
            name = "".join(value.split(maxsplit=1)[1:])
            specimens.append(Specimen(line, {"ID": name}, _points(lines, value, line, source)))
        elif not specimens:
            continue
        elif not equals:
            raise InputError(
                f"{source}, line {line}: found {content[:40]!r}, but expected a field such as "
                "ID=, since all points are there."
            )
        elif key == "POINTS":
            specimens[-1].curves += _points(lines, value, line, source)
        else:
            specimens[-1].fields[key] = value
    return specimens


def _points(lines: Iterator[tuple[int, str]], value: str, start: int, source: str) -> list[Point]:
    """As many points as the field on line `start` announces."""
    announced = re.match(r"[0-9]{1,15}(?!\S)", value)
    if not announced:
        raise InputError(f"{source}, line {start}: expected a count, but found {value[:40]!r}.")
    count, points = int(announced[0]), []
    for line, content in itertools.islice(lines, count):
        if "=" in content:
            break
        values = [np.nan if word in MISSING else _number(word) for word in content.split()]
        numbers = [value for value in values if value is not None]
        if len(numbers) != len(values) or len(numbers) not in (2, 3):
            raise InputError(
                f"{source}, line {line}: found {content[:40]!r}, but expected two or three numbers."
            )
        points.append(Point(line, numbers))
    if len(points) < count:
        raise InputError(
            f"{source}, line {start}: {count - len(points)} of the points announced here are "
            "absent. Mend the count."
        )
    return points


def dataset_of(specimens: list[Specimen], source: str, options: Options) -> xr.Dataset:
    """The specimens as members."""
    curves = options.get("curves", False)
    rows = [specimen.points(curves) for specimen in specimens]
    _check_alike(specimens, rows, source)
    values = np.array([[point.coordinates for point in points] for points in rows])
    missing = _missing(values)
    complete = ~missing.any(axis=0)
    if missing.any() and not (options.get("drop_missing") and complete.any()):
        member, index = np.argwhere(missing)[0]
        raise InputError(
            f"{source}, line {rows[member][index].line}: landmark {index + 1} of specimen "
            f"{member + 1} is missing. Fill it in, or drop it from every specimen with "
            "drop_missing=True (--drop-missing)."
        )
    values = values[:, complete]
    if options.get("scale", True):
        values = values * _scales(specimens, source)[:, None, None]
    if not curves and any(specimen.landmarks and specimen.curves for specimen in specimens):
        warn(
            f"{source}: the points of its curves are left out. To append them, pass curves=True "
            "(--curves)."
        )
    return as_members(values, [specimen.name for specimen in specimens], source, drop_missing=False)


def _check_alike(specimens: list[Specimen], rows: list[list[Point]], source: str) -> None:
    for specimen, points in zip(specimens, rows, strict=True):
        place = f"{source}, line {specimen.line}"
        if not points:
            raise InputError(f"{place}: this specimen has no points. Remove it.")
        dimension = len(rows[0][0].coordinates)
        if any(len(point.coordinates) != dimension for point in points):
            raise InputError(f"{place}: not every point has {dimension} numbers, as the first has.")
        if len(points) != len(rows[0]):
            raise InputError(
                f"{place}: this specimen has {len(points)} points, and the first has "
                f"{len(rows[0])}; members need equally many. vk.read_shapes(path, by='ID') reads "
                "each on its own."
            )


def _missing(values: Floats) -> Bools:
    """−1 marks a missing landmark among pixel positions, but is an ordinary value once aligned."""
    marked = (values == -1).all(axis=-1)
    in_pixels = not (values[~marked] < 0).any()
    return np.asarray(np.isnan(values).any(axis=-1) | (marked & in_pixels))


def _scales(specimens: list[Specimen], source: str) -> Floats:
    if not any("SCALE" in specimen.fields for specimen in specimens):
        return np.ones(len(specimens))
    scales = [_number(specimen.fields.get("SCALE", "")) for specimen in specimens]
    for specimen, value in zip(specimens, scales, strict=True):
        if value is None or value <= 0:
            raise InputError(
                f"{source}, line {specimen.line}: this specimen has no positive SCALE. Add "
                "one, or keep every specimen in pixels with scale=False (--no-scale)."
            )
    return np.array(scales)


def _number(word: str) -> float | None:
    value = number(word.replace(",", "."), ".")
    return value if value is not None and np.isfinite(value) else None


# After inequalities, among which "lm = 3" is an equation.
FORMAT = Format(recognises=_recognises, read=_read, read_shapes=_read_shapes, priority=-20)
