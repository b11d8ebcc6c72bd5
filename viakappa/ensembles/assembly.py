"""Turn the kept draws into the ensemble's Dataset, a few members at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from viakappa import schema
from viakappa.arguments import Bools, Floats
from viakappa.embedding.dataset import labelled, model_time
from viakappa.embedding.sampling import Sampling
from viakappa.ensembles.checkpoints import Store
from viakappa.ensembles.collection import Tally
from viakappa.ensembles.job import Job
from viakappa.ensembles.sources import VARIED, Draws, Simulated
from viakappa.errors import FileError, plural, warn
from viakappa.files import netcdf
from viakappa.progress import ShowProgress

#: How many numbers of landmarks and trajectories are held in memory at one time.
_SLICE = 2**20
#: What a block's result holds for the tally and the checkpoints alone.
_NOT_STORED = ("fate", "digest", "lenient", "engine")


class Sizes(NamedTuple):
    """How many numbers a member's landmarks have, and how many its stored trajectory."""

    landmarks: int
    trajectory: int


@dataclass
class Assembly:
    """How to label and store members.

    Attributes
    ----------
    template : Dataset
        The coordinates and attributes that all members share.
    times : ndarray or None
        The times of measured landmarks, from which each member selects its own.
    sampling : Sampling or None
        Where the curves are sampled, if they are stored.
    rounded_out : int
        How many points of viable members float32 has so far left outside the set.
    """

    job: Job
    template: xr.Dataset
    times: schema.Times | None
    dtype: np.dtype[np.floating]
    sampling: Sampling | None
    rounded_out: int = 0

    @property
    def sizes(self) -> Sizes:
        """How many numbers one member has."""
        shape = self.job.source.shape
        samples = math.prod(self.sampling.shape(shape)) if self.sampling else 0
        return Sizes(math.prod(shape), samples)

    def in_memory(self, store: Store, tally: Tally) -> xr.Dataset:
        """The whole Dataset."""
        pieces, start = self._pieces(store, tally, lambda done, text: None), 0
        arrays = {k: np.empty((tally.kept, *v.shape[1:]), v.dtype) for k, v in next(pieces).items()}
        for piece in pieces:
            stop = start + len(piece[schema.MEMBER])
            for name, array in arrays.items():
                array[start:stop] = piece[name]
            start = stop
        return self._labelled(arrays, tally).assign_attrs(self._rounding_attrs())

    def to_file(
        self, store: Store, tally: Tally, path: Path, compress: bool, show: ShowProgress
    ) -> None:
        """Stream the Dataset into a new file."""
        pieces = self._pieces(store, tally, show)
        netcdf.write(self._labelled(next(pieces), tally), path, compress, schema.MEMBER)
        netcdf.append(path, schema.MEMBER, pieces, self._rounding_attrs)

    def _rounding_attrs(self) -> dict[str, int]:
        """The attributes that are known only once every member is stored."""
        if self.rounded_out:
            warn(
                f"float32 rounds {plural(self.rounded_out, 'point')} of viable members out of the "
                "set, which is too flat or thin for it. Store float64 to keep them inside."
            )
        return {"points_rounded_out": self.rounded_out} if self.dtype == np.float32 else {}

    def _pieces(self, store: Store, tally: Tally, show: ShowProgress) -> Iterator[Draws]:
        """The Dataset's arrays, a slice of members at a time.

        The first piece has no members. It tells the caller each array's shape and type.
        """
        size, done = max(_SLICE // sum(self.sizes), 1), 0
        for index, (block, count) in enumerate(tally.used):
            spans = [(start, min(start + size, count)) for start in range(0, count, size)]
            if index == 0:
                spans.insert(0, (0, 0))
            if not spans:
                continue
            if (result := store.get(block)) is None:
                raise FileError(
                    "A finished block has been lost from the disk. Run the same command again."
                )
            names = [name for name in result if name not in _NOT_STORED]
            for start, stop in spans:
                yield self._stored({name: result[name][start:stop] for name in names}, done)
                done += stop - start
                show(done, f"{done:,} of {tally.kept:,} written, {tally.fates.sum():,} drawn")

    def _stored(self, draws: Draws, first: int) -> Draws:
        """The draws as members numbered from `first`: renamed, sampled and rounded."""
        landmarks, viable, sampling = draws[schema.LANDMARKS], draws["viable"], self.sampling
        arrays = {_stored_name(name): values for name, values in draws.items()}
        arrays[schema.MEMBER] = np.arange(first, first + len(landmarks), dtype=np.int32)
        if self.template[schema.LANDMARKS].dtype.kind == "i":
            arrays[schema.LANDMARKS] = landmarks.astype(np.int32)
        else:
            ever_viable = viable.any(axis=tuple(range(1, viable.ndim)))
            arrays[schema.LANDMARKS] = self._rounded(landmarks, ever_viable)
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
        """The arrays as a Dataset, with the template's labels and the tally's counts."""
        dims = (schema.MEMBER, *map(str, self.template[schema.LANDMARKS].dims))
        cases = (schema.MEMBER, schema.KAPPA, schema.ETA)[: arrays["viable"].ndim]
        along = (schema.MEMBER, schema.LANDMARK)
        dims_of = {
            schema.LANDMARKS: dims,
            "initial": (*dims[:-2], schema.COMPONENT),
            **dict.fromkeys(("viable", "first_exit"), cases),
            **dict.fromkeys(("selection", schema.LANDMARK_TIME, schema.OVERRULED), along),
            **dict.fromkeys((schema.MEMBER, schema.DIVERGED, "draw", "landmarks_inside"), dims[:1]),
        }
        variables = {
            k: schema.variable(k, dims_of[k], v) for k, v in arrays.items() if k in dims_of
        }
        landmarks = variables.pop(schema.LANDMARKS)
        dataset = self.template.assign({schema.LANDMARKS: landmarks})
        coords = [name for name in (schema.MEMBER, schema.LANDMARK_TIME) if name in variables]
        dataset = dataset.assign_coords({name: variables.pop(name) for name in coords})
        if self.sampling is not None:
            dataset = labelled(dataset, self.sampling, arrays[schema.TRAJECTORY])
        dataset = dataset.assign(variables)
        if isinstance(source := self.job.source, Simulated):
            for names, leading in ((source.vary, dims[:1]), (source.controls, along)):
                for name in names:
                    stored = schema.drawn(name)
                    dataset[stored] = schema.parameter(name, leading, arrays[stored])
        return dataset.assign_attrs(tally.attrs(), complete=int(tally.kept == self.job.members))

    def _rounded(self, points: Floats, viable: Bools) -> NDArray[np.floating]:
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
        # The last share, 0, puts back the points that no nudge has helped, and counts them.
        for share in (1e-7, 3e-7, 1e-6, 3e-6, 1e-5, 0.0):
            lost = self.job.judge(moved.astype(float)).outside & inside
            if not lost.any():
                break
            # `lost` has the axes (member, t, *sites), or no sites if the set binds a whole lattice.
            with_sites = lost.reshape(lost.shape + (1,) * (exact.ndim - 1 - lost.ndim))
            where = np.moveaxis(with_sites, 1, -1)[..., None]
            nudged = exact + share * (exact.mean(axis=-2, keepdims=True) - exact)
            moved = np.where(where, nudged.astype(np.float32), moved)
        self.rounded_out += int(lost.sum())
        stored[viable] = moved
        return stored


def _stored_name(name: str) -> str:
    return schema.drawn(name.removeprefix(VARIED)) if name.startswith(VARIED) else name
