"""Specimens that a morphometric file lists as one long run of numbers."""

import math

import numpy as np
import xarray as xr

from viakappa import schema
from viakappa.arguments import Floats
from viakappa.errors import InputError
from viakappa.files.tables.cells import MISSING, number
from viakappa.files.tables.grid import Line


def coordinates(words: list[Line], shape: tuple[int, int, int], source: str) -> Floats:
    """The words as an array of specimens, landmarks and axes. A missing value is NaN."""
    if len(words) != math.prod(shape) or not words or shape[-1] > 3:
        raise InputError(
            f"{source} announces {shape[0]} specimens of {shape[1]} landmarks in {shape[2]}-D, "
            f"but has {len(words)} coordinates. Mend its header."
        )
    values = []
    for line, word in words:
        value = np.nan if word in MISSING else number(word.replace(",", "."), ".")
        if value is None or math.isinf(value):
            raise InputError(f"{source}, line {line}: {word[:40]!r} is not a number. Mend it.")
        values.append(value)
    return np.reshape(values, shape)


def as_members(values: Floats, names: list[str], source: str, drop_missing: bool) -> xr.Dataset:
    """Label the specimens, with their names if each has one."""
    missing = np.isnan(values).any(axis=-1)
    complete = ~missing.any(axis=0)
    if missing.any() and not (drop_missing and complete.any()):
        member, index = np.argwhere(missing)[0] + 1
        raise InputError(
            f"{source}: landmark {index} of specimen {member} is missing. Fill it in, or drop it "
            "from every specimen with drop_missing=True (--drop-missing)."
        )
    components = "xyz"[: values.shape[-1]]
    title = f"Landmarks from {source}"
    dataset = schema.landmark_dataset(values[:, complete], components, title=title)
    if len(names) == len(values):
        dataset.coords[schema.SPECIMEN] = schema.variable(schema.SPECIMEN, (schema.MEMBER,), names)
    return dataset
