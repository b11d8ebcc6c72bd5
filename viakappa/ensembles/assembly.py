"""Turn the kept draws into the ensemble's Dataset, a few members at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from viakappa import schema
from viakappa.arguments import Bools, Floats
from viakappa.embedding.dataset import labelled, model_time
from viakappa.embedding.sampling import Sampling
from viakappa.ensembles.checkpoints import Store
from viakappa.ensembles.collection import Tally
from viakappa.ensembles.job import Job
from viakappa.ensembles.sources import Draws
from viakappa.errors import FileError, plural, warn
from viakappa.files import netcdf

#: Numbers in the trajectories that are held at one time.
_SLICE = 2**20
_NOT_STORED = ("fate", "digest", "lenient")


@dataclass
class Assembly:
    """How to label and store members.

    Attributes
    ----------
    template : Dataset
        The coordinates and attributes that all members share.
    times
        The times of measured landmarks, from which each member selects its own.
    sampling
        Where the curves are sampled, if they are stored.
    """

    job: Job
    template: xr.Dataset
    times: Any
    dtype: Any
    sampling: Sampling | None
    rounded_out: int = 0

    @property
    def numbers(self) -> tuple[int, int]:
        """How many numbers one member's landmarks have, and its trajectory."""
        shape = self.job.source.shape
        return math.prod(shape), math.prod(self.sampling.shape(shape)) if self.sampling else 0

    def in_memory(self, store: Store, tally: Tally) -> xr.Dataset:
        """The whole Dataset."""
        pieces, start = self._pieces(store, tally, lambda done, text: None), 0
        arrays = {k: np.empty((tally.kept, *v.shape[1:]), v.dtype) for k, v in next(pieces).items()}
        for piece in pieces:
            stop = start + len(piece[schema.MEMBER])
            for name, array in arrays.items():
                array[start:stop] = piece[name]
            start = stop
        return self._labelled(arrays, tally).assign_attrs(self._late_attrs())

    def to_file(
        self,
        store: Store,
        tally: Tally,
        path: Path,
        compress: bool,
        show: Callable[[int, str], None],
    ) -> None:
        """Stream the Dataset into a new file."""
        pieces = self._pieces(store, tally, show)
        netcdf.write(self._labelled(next(pieces), tally), path, compress, schema.MEMBER)
        netcdf.append(path, schema.MEMBER, pieces, self._late_attrs)

    def _late_attrs(self) -> dict[str, int]:
        if self.rounded_out:
            warn(
                f"float32 rounds {plural(self.rounded_out, 'point')} of viable members out of the "
                "set, which is too flat or thin for it. Store float64 to keep them inside."
            )
        return {"points_rounded_out": self.rounded_out} if self.dtype == np.float32 else {}

    def _pieces(
        self, store: Store, tally: Tally, show: Callable[[int, str], None]
    ) -> Iterator[Draws]:
        """The variables by their final names: without members at first, and then in slices."""
        size, done = max(_SLICE // sum(self.numbers), 1), 0
        for index, (block, count) in enumerate(tally.used):
            spans = [(0, 0)] * (index == 0) + [
                (a, min(a + size, count)) for a in range(0, count, size)
            ]
            if (result := store.get(block) if spans else {}) is None:
                raise FileError(
                    "A finished block has been lost from the disk. Run the same command again."
                )
            for start, stop in spans:
                yield self._stored(
                    {k: v[start:stop] for k, v in result.items() if k not in _NOT_STORED},
                    done,
                )
                done += stop - start
                show(done, f"{done:,} of {tally.kept:,} written, {tally.fates.sum():,} drawn")

    def _stored(self, draws: Draws, first: int) -> Draws:
        landmarks, viable, sampling = draws[schema.LANDMARKS], draws["viable"], self.sampling
        arrays = {schema.drawn(k[5:]) if k.startswith("vary.") else k: v for k, v in draws.items()}
        arrays[schema.MEMBER] = np.arange(first, first + len(landmarks), dtype=np.int32)
        if self.template[schema.LANDMARKS].dtype.kind == "i":
            arrays[schema.LANDMARKS] = landmarks.astype(np.int32)
        else:
            arrays[schema.LANDMARKS] = self._rounded(
                landmarks, viable.any(axis=tuple(range(1, viable.ndim)))
            )
        if self.times is not None:
            arrays[schema.LANDMARK_TIME] = self.times[draws["selection"]]
        if sampling is None:
            return arrays
        if self.times is not None:
            arrays[schema.TIME] = model_time(arrays[schema.LANDMARK_TIME], sampling.t)
        curves = arrays[schema.TRAJECTORY] = sampling(landmarks)
        if self.dtype == np.float32:
            arrays[schema.TRAJECTORY] = np.empty(curves.shape, np.float32)
            for case in np.ndindex(viable.shape[1:]):
                at = (slice(None), *case)
                arrays[schema.TRAJECTORY][at] = self._rounded(curves[at], viable[at])
        return arrays

    def _labelled(self, arrays: Draws, tally: Tally) -> xr.Dataset:
        dims = (schema.MEMBER, *map(str, self.template[schema.LANDMARKS].dims))
        cases = (schema.MEMBER, schema.KAPPA, schema.ETA)[: arrays["viable"].ndim]
        dims_of = {
            schema.LANDMARKS: dims,
            "initial": (*dims[:-2], schema.COMPONENT),
            **dict.fromkeys(("viable", "first_exit"), cases),
            **dict.fromkeys(("selection", schema.LANDMARK_TIME), (schema.MEMBER, schema.LANDMARK)),
            **dict.fromkeys((schema.MEMBER, schema.DIVERGED, "draw", "landmarks_inside"), dims[:1]),
        }
        variables = {
            k: schema.variable(k, dims_of[k], v) for k, v in arrays.items() if k in dims_of
        }
        coords = {
            k: variables.pop(k) for k in (schema.MEMBER, schema.LANDMARK_TIME) if k in variables
        }
        dataset = self.template.assign(
            {schema.LANDMARKS: variables.pop(schema.LANDMARKS)}
        ).assign_coords(coords)
        if self.sampling is not None:
            dataset = labelled(dataset, self.sampling, arrays[schema.TRAJECTORY])
        dataset = dataset.assign(variables)
        for parameter in getattr(self.job.source, "vary", ()):
            values = arrays[name := schema.drawn(parameter)]
            own = [f"{name}_{axis}" for axis in range(values.ndim - 1)]
            dataset[name] = (
                [schema.MEMBER, *own],
                values,
                {"long_name": f"parameter {parameter}", "units": "1"},
            )
        return dataset.assign_attrs(tally.attrs(), complete=int(tally.kept == self.job.members))

    def _rounded(self, points: Floats, viable: Bools) -> Any:
        """Points (member, *sites, t, component) as stored, kept inside the set if they can be.

        A point that rounds out of the set is moved towards the member's mean by up to 1e-5 of the
        way.
        """
        with np.errstate(over="ignore"):
            stored = points.astype(self.dtype, copy=False)
        if self.dtype != np.float32 or not viable.any():
            return stored
        exact, moved = points[viable], stored[viable]
        inside = ~self.job.judge(exact).outside
        for share in (1e-7, 3e-7, 1e-6, 3e-6, 1e-5, 0.0):
            lost = self.job.judge(moved.astype(float)).outside & inside
            if not lost.any():
                break
            # From (member, t, *sites) to the order of the points.
            where = np.moveaxis(
                lost.reshape(lost.shape + (1,) * (exact.ndim - 1 - lost.ndim)), 1, -1
            )[..., None]
            nudged = exact + share * (exact.mean(axis=-2, keepdims=True) - exact)
            moved = np.where(where, nudged.astype(np.float32), moved)
        self.rounded_out += int(lost.sum())
        stored[viable] = moved
        return stored
