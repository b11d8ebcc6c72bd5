"""Lay one family over another by a shift, a rotation and a scaling."""

from dataclasses import dataclass

import numpy as np

from viakappa.arguments import Floats
from viakappa.embedding.family import KappaFamily
from viakappa.errors import InputError


@dataclass(frozen=True)
class Alignment:
    """The best fit ``scale * x @ rotation + shift``.

    Attributes
    ----------
    family : KappaFamily
        The family after the fit. Curves are linear in their landmarks, so every κ moves alike.
    disparity : float
        The squared misfit of the landmarks, as a share of the reference's squared spread.
    """

    family: KappaFamily
    rotation: Floats
    scale: float
    shift: Floats
    disparity: float


def procrustes(
    family: KappaFamily, reference: KappaFamily, *, scaling: bool = True, reflection: bool = False
) -> Alignment:
    """Align `family` to `reference` by least squares over their corresponding landmarks.

    Parameters
    ----------
    family, reference : KappaFamily
        With equally many landmarks, in as many dimensions.
    scaling : bool
        Whether the fit may change the family's size.
    reflection : bool
        Whether the fit may mirror the family.

    Returns
    -------
    Alignment
        The aligned ``family``; the ``scale``, ``rotation`` and ``shift`` that carry each point x
        to ``scale * x @ rotation + shift``; and the ``disparity``, which is the squared misfit as a
        share of the reference's squared spread.

    Examples
    --------
    >>> import viakappa as vk
    >>> fit = vk.procrustes(vk.KappaFamily([(0, 0), (0, 2)]), vk.KappaFamily([(1, 1), (2, 1)]))
    >>> round(fit.scale, 9), round(fit.disparity, 9)
    (0.5, 0.0)
    """
    family, reference = (
        f if isinstance(f, KappaFamily) else KappaFamily(f) for f in (family, reference)
    )
    if family.landmarks.shape != reference.landmarks.shape:
        raise InputError(
            f"Landmarks must correspond one to one, but have the shapes {family.landmarks.shape} "
            f"and {reference.landmarks.shape}. Sample both curves at equally many t first."
        )
    family = family._in_order(reference._names)
    ours, theirs = (f.landmarks.reshape(len(f.landmarks), -1) for f in (family, reference))
    moving, fixed = ours - ours.mean(axis=0), theirs - theirs.mean(axis=0)
    if not moving.any() or not fixed.any():
        raise InputError("Each family needs at least two different landmarks to be aligned.")
    left, values, right = np.linalg.svd(moving.T @ fixed)
    if not reflection and np.linalg.det(left @ right) < 0:
        left[:, -1], values[-1] = -left[:, -1], -values[-1]
    rotation = left @ right
    scale = max(float(values.sum() / (moving**2).sum()), 0.0) if scaling else 1.0
    fitted = scale * moving @ rotation
    landmarks = (fitted + theirs.mean(axis=0)).reshape(family.landmarks.shape)
    shift = theirs.mean(axis=0) - scale * ours.mean(axis=0) @ rotation
    disparity = float(((fitted - fixed) ** 2).sum() / (fixed**2).sum())
    return Alignment(family._with(landmarks, family._names), rotation, scale, shift, disparity)
