"""Morphometric TPS files, as tpsDig and its relatives write them."""

import re
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from viakappa import schema
from viakappa.arguments import Floats
from viakappa.errors import InputError, warn
from viakappa.files.cells import MISSING, number


@dataclass
class Specimen:
    """One record: its points by section, each with its line, and its other fields."""

    line: int
    points: dict[str, list[tuple[int, list[float]]]] = field(
        default_factory=lambda: {"LM": [], "POINTS": []}
    )
    fields: dict[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """What the file calls this specimen."""
        return self.fields.get("ID") or self.fields.get("IMAGE") or f"line {self.line}"


def is_tps(text: str) -> bool:
    """Whether the text starts a specimen near its top."""
    return bool(re.search(r"^\s*lm3?\s*=\s*[0-9]", text[:2000], re.IGNORECASE | re.MULTILINE))


def specimens_of(text: str, source: str) -> list[Specimen]:
    """Every specimen, as written."""
    specimens: list[Specimen] = []
    section, owed, promised = "LM", 0, 0
    for line, content in enumerate([*text.split("\n"), "END="], 1):
        key, is_field, value = (part.strip() for part in content.partition("="))
        key = key.upper().replace("LM3", "LM")
        if is_field and owed:
            raise InputError(
                f"{source}, line {promised}: {owed} of the points announced here are absent. Mend "
                "the count."
            )
        if is_field and key in ("LM", "POINTS"):
            amount, *label = value.split(maxsplit=1) or [""]
            if not amount.isdecimal():
                raise InputError(f"{source}, line {line}: {key}= needs a count, but has {value!r}.")
            if key == "LM":
                specimens.append(Specimen(line, fields={"ID": "".join(label)}))
            section, owed, promised = key, int(amount), line
        elif is_field and specimens:
            specimens[-1].fields[key] = value
        elif key and specimens and not key.startswith("#"):
            values = [np.nan if word in MISSING else _number(word) for word in content.split()]
            if not owed or len(values) not in (2, 3) or None in values:
                wanted = (
                    "two or three numbers"
                    if owed
                    else "a field such as ID=, since all points are there"
                )
                raise InputError(
                    f"{source}, line {line}: found {content.strip()[:40]!r}, but expected {wanted}."
                )
            specimens[-1].points[section].append((line, [float(v or 0) for v in values]))
            owed -= 1
    return specimens


def dataset_of(
    specimens: list[Specimen], source: str, *, curves: bool, scale: bool, drop_missing: bool
) -> xr.Dataset:
    """The specimens as members."""
    rows = [s.points["LM"] + s.points["POINTS"] * (curves or not s.points["LM"]) for s in specimens]
    sizes = [(len(points), {len(point) for _, point in points}) for points in rows]
    for specimen, (count, widths) in zip(specimens, sizes, strict=True):
        if not count or len(widths) > 1 or (count, widths) != sizes[0]:
            raise InputError(
                f"{source}, line {specimen.line}: this specimen has {count} points, and the first "
                f"has {sizes[0][0]}; members need equally many, of one dimension. "
                "vk.read_shapes(path, by='ID') reads each on its own."
            )
    values = np.array([[point for _, point in points] for points in rows])
    # −1 marks a missing landmark among pixel positions, but is an ordinary value once aligned.
    marked = (values == -1).all(axis=-1)
    missing = np.isnan(values).any(axis=-1) | (marked & ~(values[~marked] < 0).any())
    if missing.any() and (not drop_missing or missing.any(axis=0).all()):
        member, index = np.argwhere(missing)[0]
        raise InputError(
            f"{source}, line {rows[member][index][0]}: landmark {index + 1} of specimen "
            f"{member + 1} is missing. Fill it in, or drop it from every specimen with "
            "drop_missing=True (--drop-missing)."
        )
    values = values[:, ~missing.any(axis=0)] * (
        _scales(specimens, source)[:, None, None] if scale else 1
    )
    if not curves and any(s.points["LM"] and s.points["POINTS"] for s in specimens):
        warn(
            f"{source}: the points of its curves are left out. To append them, pass curves=True "
            "(--curves)."
        )
    dataset = schema.landmark_dataset(
        values, "xyz"[: values.shape[-1]], title=f"Landmarks from {source}"
    )
    names = schema.variable(schema.SPECIMEN, (schema.MEMBER,), [s.name for s in specimens])
    return dataset.assign_coords({schema.SPECIMEN: names})


def _scales(specimens: list[Specimen], source: str) -> Floats:
    if not any("SCALE" in specimen.fields for specimen in specimens):
        return np.ones(len(specimens))
    scales = [_number(specimen.fields.get("SCALE", "")) for specimen in specimens]
    for specimen, value in zip(specimens, scales, strict=True):
        if not value or value < 0:
            raise InputError(
                f"{source}, line {specimen.line}: this specimen has no positive SCALE. Add one, or "
                "keep every specimen in pixels with scale=False (--no-scale)."
            )
    return np.array(scales)


def _number(word: str) -> float | None:
    return number(word.replace(",", "."), ".")
