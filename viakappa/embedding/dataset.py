"""`embed`: landmarks in, a labelled Dataset of curves out."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from viakappa import schema
from viakappa.arguments import Floats, count, finite_array, require_memory, smoothing
from viakappa.embedding.family import KappaFamily, warn_if_repeated_end
from viakappa.embedding.sampling import Sampling
from viakappa.errors import InputError
from viakappa.names import default_names

Source = ArrayLike | xr.Dataset | KappaFamily


def embed(
    source: Source,
    kappa: ArrayLike,
    *,
    t: ArrayLike | None = None,
    samples: int | None = None,
    closed: bool | None = None,
    eta: ArrayLike | None = None,
    q: ArrayLike | None = None,
    closed_q: bool | None = None,
) -> xr.Dataset:
    """Sample the κ-family, or the η-scenes, of some landmarks.

    Parameters
    ----------
    source : array_like, Dataset or KappaFamily
        Landmarks. An array (M, N, D) is M members or, with `eta`, a scene of M shapes. If a
        Dataset's landmarks are a Dask array, the trajectory is one too.
    kappa : float or sequence of float
        From 0 to ∞. Like `t`, `eta` and `q`, it is sorted and rid of repeats.
    t : array_like, optional
        Where to sample, in landmark steps. The default covers the whole curve evenly.
    samples : int, optional
        Samples in each landmark step: by default 4, or more if that gives under 1000 in all.
    closed, closed_q : bool, optional
        Whether the curve is periodic in t, and the scene in q. The default is what the source says,
        else open.
    eta : float or sequence of float, optional
        Smoothing across the sites. Without it, each site of a lattice gets a curve of its own.
    q : array_like, optional
        Where to sample across the sites; by default at the sites. For a 2-D lattice, one array
        serves both axes, and a pair of arrays is (q_y, q_x).

    Returns
    -------
    Dataset
        The source, with ``trajectory([member,] kappa, [eta, q,] t, component)``. A member that
        diverged has no curve, and its trajectory is NaN.

    References
    ----------
    V. García-Morales, "A constructive theory of shape", Section 2.

    Examples
    --------
    >>> import viakappa as vk
    >>> curves = vk.embed([1, 4, 2, 2, 1], kappa=[0.3, 1], t=[1.25])
    >>> curves.trajectory.sel(kappa=0.3).item()
    3.66220576...
    """
    dataset = landmarks_of(source, scene=eta is not None)
    sampling = plan(dataset, kappa, t, samples, closed, eta, q, closed_q)
    landmarks = dataset[schema.LANDMARKS]
    stacked = schema.MEMBER in landmarks.dims
    if landmarks.chunks is not None:
        return labelled(dataset, sampling, _lazily(landmarks.variable, sampling))
    stack = schema.stack_of(dataset)
    shape = (len(stack), *sampling.shape(stack.shape[1:]))
    require_memory(shape, "The trajectory", "Ask for fewer samples, members or values of kappa.")
    if sampling.closed:
        warn_if_repeated_end(stack.reshape(-1, *stack.shape[-2:]))
    values = sampling(stack)
    return labelled(dataset, sampling, values if stacked else values[0])


def landmarks_of(source: Source, *, scene: bool = False) -> xr.Dataset:
    """Any source of landmarks as a Dataset."""
    if isinstance(source, KappaFamily):
        points = source.landmarks.reshape(len(source.landmarks), -1).copy()
        names = source._names or default_names(points.shape[1])
        dataset = schema.landmark_dataset(points, names, title="Landmarks")
        dataset = schema.as_landmark_dataset(dataset, scene=scene)
        return dataset.assign_attrs(closed=int(source.closed))
    return schema.as_landmark_dataset(source, scene=scene)


def plan(
    dataset: xr.Dataset,
    kappa: ArrayLike,
    t: ArrayLike | None = None,
    samples: int | None = None,
    closed: bool | None = None,
    eta: ArrayLike | None = None,
    q: ArrayLike | None = None,
    closed_q: bool | None = None,
) -> Sampling:
    """Check the arguments of `embed` and fill in their defaults."""
    kappas = smoothing_axis(kappa, "kappa")
    closed = schema.flag(dataset, "closed", closed)
    if t is None:
        times = _even_times(dataset.sizes[schema.LANDMARK], samples, closed)
    elif samples is None:
        times = _sorted(finite_array(t, "t"), "t")
    else:
        raise InputError("Both t and samples say where to sample. Give only one of them.")
    closed_q = schema.flag(dataset, "closed_q", closed_q)
    if eta is None:
        if q is not None:
            raise InputError("q runs across a scene, which needs eta. Give eta too, or drop q.")
        return Sampling(kappas, times, closed, closed_q=closed_q)
    sites = [dataset.sizes[name] for name in schema.SITES[schema.lattice_rank(dataset)]]
    return Sampling(kappas, times, closed, smoothing_axis(eta, "eta"), _q_axes(q, sites), closed_q)


def smoothing_axis(values: ArrayLike, what: str) -> Floats:
    """Values of κ or η as a coordinate."""
    return _sorted(smoothing(values, what), what)


def given_or_stored(given: ArrayLike | None, source: object, name: str) -> Floats | None:
    """The values of κ or η that a caller gave, else those that a Dataset stores, else None."""
    if given is None and isinstance(source, xr.Dataset) and name in source.coords:
        given = source[name].values
    return None if given is None else smoothing_axis(given, name)


def labelled(dataset: xr.Dataset, sampling: Sampling, trajectory: Any) -> xr.Dataset:
    """The landmarks with their sampled trajectory, in place of any earlier one."""
    sampled = (schema.KAPPA, schema.ETA, schema.T, *schema.SCENE[1], *schema.SCENE[2])
    dataset = dataset.drop_dims(sampled, errors="ignore")
    dataset = dataset.drop_vars([schema.TRAJECTORY, schema.TIME, *sampled], errors="ignore")
    rank, landmarks = schema.lattice_rank(dataset), dataset[schema.LANDMARKS]
    axes = {schema.KAPPA: sampling.kappa, schema.T: sampling.t}
    across = schema.SITES[rank]
    if sampling.eta is not None:
        across = (schema.ETA, *schema.SCENE[rank])
        axes.update(zip(across, (sampling.eta, *sampling.q), strict=True))
    coords = {name: schema.axis(name, values) for name, values in axes.items()}
    if schema.LANDMARK_TIME in dataset.coords:
        coords[schema.TIME] = _time_coordinate(dataset[schema.LANDMARK_TIME].variable, sampling.t)
    members = [schema.MEMBER] if schema.MEMBER in landmarks.dims else []
    order = (*members, schema.KAPPA, *across, schema.T, schema.COMPONENT)
    variable = schema.variable(schema.TRAJECTORY, order, trajectory)
    result = dataset.assign({schema.TRAJECTORY: variable}).assign_coords(coords)
    result.attrs = {**schema.header("Landmarks"), **dataset.attrs, "closed": int(sampling.closed)}
    if rank:
        result.attrs["closed_q"] = int(sampling.closed_q)
    return result


def model_time(landmark_time: schema.Times, t: Floats) -> schema.Times:
    """The model time at t: linear between landmarks, and continued past the ends.

    The times run along the last axis, and may be dates.
    """
    last = landmark_time.shape[-1] - 1
    index = np.clip(np.floor(np.nan_to_num(t)), 0, max(last - 1, 0)).astype(np.intp)
    index = np.broadcast_to(index, (*landmark_time.shape[:-1], t.shape[-1]))
    if landmark_time.dtype.kind == "M":
        landmark_time = landmark_time.astype("datetime64[us]")
    before = np.take_along_axis(landmark_time, index, axis=-1)
    after = np.take_along_axis(landmark_time, np.minimum(index + 1, last), axis=-1)
    return np.where(t == index + 1, after, before + (after - before) * (t - index))


def _time_coordinate(landmark_time: xr.Variable, t: Floats) -> xr.Variable:
    dated = landmark_time.dtype.kind == "M"
    times = xr.apply_ufunc(
        partial(model_time, t=t),
        landmark_time,
        input_core_dims=[[schema.LANDMARK]],
        output_core_dims=[[schema.T]],
        dask="parallelized",
        output_dtypes=[np.dtype("datetime64[us]" if dated else float)],
        dask_gufunc_kwargs={"output_sizes": {schema.T: len(t)}, "allow_rechunk": True},
    )
    coordinate = schema.variable(schema.TIME, times.dims, times.data)
    if "units" in landmark_time.attrs:
        coordinate.attrs["units"] = landmark_time.attrs["units"]
    return coordinate


def _even_times(n: int, samples: int | None, closed: bool) -> Floats:
    steps = n if closed else n - 1
    each = max(4, math.ceil(1000 / max(steps, 1))) if samples is None else count(samples, "samples")
    total = steps * each if closed else steps * each + 1
    require_memory((total,), "The values of t", "Ask for fewer samples.")
    return np.arange(total, dtype=np.float64) / each


def _sorted(values: Floats, what: str) -> Floats:
    if values.ndim > 1 or values.size == 0:
        raise InputError(
            f"{what} must be a number or a flat list of numbers, but got the shape {values.shape}."
        )
    values = values.ravel()
    return values.copy() if (values[1:] > values[:-1]).all() else np.unique(values)


def _q_axes(q: Any, sites: Sequence[int]) -> list[Floats]:
    """A caller's q as one coordinate for each axis of a lattice with so many sites."""
    if q is None:
        return [np.arange(size, dtype=np.float64) for size in sites]
    pair = len(sites) == 2 and isinstance(q, tuple | list) and len(q) == 2 and np.ndim(q[0]) == 1
    return [_sorted(finite_array(axis, "q"), "q") for axis in (q if pair else [q] * len(sites))]


def _lazily(landmarks: xr.Variable, sampling: Sampling) -> Any:
    """A Dask array with one task for each κ and each chunk of members."""
    stacked = schema.MEMBER in landmarks.dims
    stack = landmarks.data if stacked else landmarks.data[None]
    stack = stack.astype(np.float64).rechunk(dict.fromkeys(range(1, stack.ndim), -1))
    pieces = []
    for kappa in sampling.kappa:
        one = replace(sampling, kappa=np.array([kappa]))
        shape = one.shape(stack.shape[1:])
        added = list(range(1, 1 + len(shape) - (stack.ndim - 1)))
        chunks, meta = (stack.chunks[0], *shape), np.empty((0,) * (len(shape) + 1))
        pieces.append(stack.map_blocks(one, chunks=chunks, new_axis=added, meta=meta))
    trajectory = np.concatenate(pieces, axis=1)
    return trajectory if stacked else trajectory[0]
