"""κ-families: every smoothing of one ordered list of landmarks."""

import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from viakappa.arguments import Floats, finite_array, frozen, require_memory, smoothing, switch
from viakappa.embedding.evaluation import evaluate
from viakappa.embedding.kernel import Kernel
from viakappa.errors import InputError, plural, warn
from viakappa.names import Names, order_of
from viakappa.schema import landmarks_and_names


class KappaFamily:
    """The smooth curves r_κ(t) = Σ w_j(t) r_j / Σ w_j(t) through landmarks r_j.

    With B_κ(x, y) = ½ [tanh((x + y)/κ) − tanh((x − y)/κ)], the weights are
    w_j = B_κ(t − j, ½) for an open curve and B_κ(sin(π(t − j)/N), sin(π/2N)) for a closed one.
    They are positive, so no curve leaves the landmarks' convex hull. At κ = 0 the curve jumps from
    landmark to landmark; at κ = ∞ it is their centroid.

    Parameters
    ----------
    landmarks : array_like, shape (N,) or (N, D)
        A DataFrame, a DataArray or a dict of columns lends its names to the components.
    closed : bool
        Whether the last landmark leads back to the first, with period N in t. A closed curve
        smooths over about κN/π landmarks, and an open one over about κ.

    References
    ----------
    V. García-Morales, "A constructive theory of shape", Sections 2 and 3.

    Examples
    --------
    >>> import viakappa as vk
    >>> family = vk.KappaFamily([1, 4, 2, 2, 1])
    >>> round(float(family(1.25, kappa=0.3)), 6)
    3.662206
    """

    #: The names of the components, if the landmarks came with any.
    _names: Names | None = None

    def __init__(self, landmarks: ArrayLike, closed: bool = False) -> None:
        values, self._names = landmarks_and_names(landmarks)
        if values.ndim not in (1, 2) or values.size == 0:
            raise InputError(
                "A family needs at least one landmark, in an array of shape (N,) or (N, D), but "
                f"got the shape {values.shape}. vk.embed takes a stack of families."
            )
        self._landmarks, self._closed = frozen(values), switch(closed, "closed")
        if closed:
            warn_if_repeated_end(values.reshape(1, len(values), -1))

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        # A pickle or a deep copy does not keep an array read-only.
        self._landmarks.flags.writeable = False

    @property
    def landmarks(self) -> Floats:
        """The landmarks, read-only."""
        return self._landmarks

    @property
    def closed(self) -> bool:
        """Whether the curves have period N."""
        return self._closed

    @property
    def centroid(self) -> Floats:
        """The mean of the landmarks, to which the curves shrink as κ grows."""
        return self(0.0, np.inf)

    def __call__(self, t: ArrayLike, kappa: ArrayLike, nu: int = 0) -> Floats:
        """Evaluate the curves, or their derivatives in t.

        Parameters
        ----------
        t : array_like
            In landmark steps: landmark j weighs most at t = j.
        kappa : array_like
            From 0 to ∞.
        nu : {0, 1, 2}
            The order of the derivative.

        Returns
        -------
        ndarray, shape ``kappa.shape + t.shape + landmarks.shape[1:]``

        Examples
        --------
        >>> import viakappa as vk
        >>> vk.KappaFamily([0, 2])([0, 0.5, 1], kappa=0).tolist()
        [0.0, 1.0, 2.0]
        """
        times, kappas = finite_array(t, "t"), smoothing(kappa, "kappa")
        if not np.isscalar(nu) or nu not in (0, 1, 2):
            raise InputError(f"nu is the order of the derivative, 0, 1 or 2, but got {nu!r}.")
        values = self._landmarks.reshape(len(self._landmarks), -1)
        shape = (kappas.size, times.size, values.shape[1])
        require_memory(shape, "The curves", "Ask for fewer values of t or kappa at a time.")
        out = np.empty(shape)
        for value, target in zip(kappas.flat, out, strict=True):
            evaluate(values, value, self._closed, times.ravel(), int(nu), target)
        return out.reshape(kappas.shape + times.shape + self._landmarks.shape[1:])[()]

    def weights(self, t: ArrayLike, kappa: float) -> Floats:
        """The weights with which the landmarks make up one curve.

        Parameters
        ----------
        t : array_like
        kappa : float

        Returns
        -------
        ndarray, shape ``t.shape + (N,)``
            At each t, they are at least 0 and sum to 1.

        Examples
        --------
        >>> import viakappa as vk
        >>> vk.KappaFamily([0, 2]).weights(0.5, kappa=1).round(9).tolist()
        [0.5, 0.5]
        """
        times, n = finite_array(t, "t"), len(self._landmarks)
        require_memory((3, times.size, n), "The weights", "Ask for fewer values of t at a time.")
        with np.errstate(under="ignore"):
            kernel = Kernel.of(n, one_smoothing(kappa, "kappa"), self._closed)
            first, taps = kernel.taps(times.ravel())
        weights = np.zeros((times.size, n))
        np.put_along_axis(weights, (first[:, None] + np.arange(kernel.width)) % n, taps, axis=1)
        return weights.reshape(*times.shape, n)

    def at(self, kappa: float) -> "Shape":
        """Pick one curve of the family.

        Parameters
        ----------
        kappa : float

        Returns
        -------
        Shape
            A function of t and, optionally, `nu`. It can be a part of an `EtaScene`.

        Examples
        --------
        >>> import viakappa as vk
        >>> curve = vk.KappaFamily([0, 2]).at(0)
        >>> curve([0, 1]).tolist()
        [0.0, 2.0]
        """
        return Shape(self, one_smoothing(kappa, "kappa"))

    def _with(self, landmarks: Floats, names: Names | None) -> "KappaFamily":
        """A family with the same closure, through other landmarks."""
        family = copy.copy(self)
        family._landmarks, family._names = frozen(landmarks), names
        return family

    def _in_order(self, names: Names | None) -> "KappaFamily":
        """The same family with its components in the order of `names`, if both have names."""
        if names is None or self._names in (None, names):
            return self
        assert self._names is not None
        return self._with(self._landmarks[:, order_of(self._names, names, "The family")], names)

    def __repr__(self) -> str:
        n = len(self._landmarks)
        return (
            f"<KappaFamily: {'closed' if self._closed else 'open'}, {plural(n, 'landmark')} in "
            f"{plural(self._landmarks.size // n, 'dimension')}>"
        )


@dataclass(frozen=True)
class Shape:
    """One curve of a family. `KappaFamily.at` makes it."""

    family: KappaFamily
    kappa: float

    def __call__(self, t: ArrayLike, nu: int = 0) -> Floats:
        """The curve, or its `nu`-th derivative, with the shape ``t.shape + (D,)``."""
        return self.family(t, self.kappa, nu)


def one_smoothing(value: float, what: str) -> float:
    """A single κ or η."""
    array = smoothing(value, what)
    if array.ndim:
        raise InputError(f"{what} must be one number here, but got the shape {array.shape}.")
    return float(array)


def warn_if_repeated_end(outlines: Floats) -> None:
    """Warn if the closed outlines (outline, landmark, component) list their first point twice.

    On the line, equal ends are too common a coincidence to mean anything.
    """
    repeated = outlines.shape[2] > 1 and (outlines[:, 0] == outlines[:, -1]).all()
    if repeated and (outlines != outlines[:, :1]).any():
        warn(
            "The last landmark repeats the first, so on a closed curve that point counts twice. "
            "Drop the last landmark unless you want the extra weight."
        )
