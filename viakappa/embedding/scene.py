"""η-scenes: shapes blended along q, just as landmarks are blended along t."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from viakappa.arguments import Floats, finite_array, require_memory, smoothing, switch
from viakappa.embedding.evaluation import evaluate
from viakappa.embedding.family import Shape, one_smoothing
from viakappa.errors import InputError, plural
from viakappa.names import Names, default_names


class EtaScene:
    """The scenes S_η(t, q) = Σ w_j(q) r_j(t) / Σ w_j(q) over shapes r_j.

    The weights are those of `KappaFamily`, with η for κ and q for t. At η = 0, q = j gives back
    shape j; at η = ∞ every q gives the mean shape.

    Parameters
    ----------
    parts : sequence
        Shapes from `KappaFamily.at`, each with its own κ, number of landmarks and closure; or
        scenes from `EtaScene.at`, all nested equally deep.
    closed : bool
        False for a scene of type I; True for type II, which is periodic in q.

    References
    ----------
    V. García-Morales, "A constructive theory of shape", Section 2.

    Examples
    --------
    >>> import viakappa as vk
    >>> scene = vk.EtaScene([vk.KappaFamily([0, 1]).at(0), vk.KappaFamily([2, 5]).at(0)])
    >>> scene(1, [0, 0.5, 1], eta=0).tolist()
    [1.0, 3.0, 5.0]
    """

    def __init__(self, parts: Iterable["Shape | Scene"], closed: bool = False) -> None:
        self._parts = tuple(parts) if isinstance(parts, Iterable) else ()
        self._closed = switch(closed, "closed")
        if not self._parts:
            raise InputError("A scene needs a list of at least one shape, such as [family.at(1)].")
        for index, part in enumerate(self._parts):
            if not isinstance(part, Shape | Scene):
                raise InputError(
                    f"Part {index} of the scene is a {type(part).__name__}, not a shape. Fix its "
                    "smoothing first, with family.at(kappa) or scene.at(eta)."
                )
            if _form(part) != _form(self._parts[0]):
                raise InputError(
                    f"Part {index} of the scene is {_describe(part)}, but part 0 is "
                    f"{_describe(self._parts[0])}. All parts must agree."
                )
        names = self._names
        self._parts = tuple(_in_order(part, names) for part in self._parts)

    @property
    def _names(self) -> Names | None:
        """The names of the components: those of the first shape that has any."""
        return next(filter(None, (part.family._names for part in self._parts)), None)

    @property
    def parts(self) -> tuple["Shape | Scene", ...]:
        """The shapes or scenes that are blended."""
        return self._parts

    @property
    def closed(self) -> bool:
        """Whether the scene is of type II."""
        return self._closed

    def __call__(self, t: ArrayLike, *q: ArrayLike, eta: ArrayLike) -> Floats:
        """Evaluate the scenes.

        Parameters
        ----------
        t : array_like
            Along each shape.
        *q : array_like
            Across the parts: one array for each level of nesting, the innermost first.
        eta : array_like
            The smoothing of the outermost level, from 0 to ∞.

        Returns
        -------
        ndarray, shape ``eta.shape + q_outer.shape + … + q_inner.shape + t.shape + (D,)``

        Examples
        --------
        >>> import viakappa as vk
        >>> triangle = vk.KappaFamily([(0, 0), (4, 3), (7, 1)], closed=True)
        >>> scene = vk.EtaScene([triangle.at(0.01), triangle.at(1)])
        >>> scene([0, 1, 2], [0, 0.25, 0.5, 1], eta=0.3).shape
        (4, 3, 2)
        """
        depth, point = _form(self._parts[0])
        if len(q) != depth + 1:
            raise InputError(
                f"This scene takes t and {plural(depth + 1, 'array')} of q, the innermost first, "
                f"but got {len(q)}. Pass eta by name."
            )
        etas, outer = smoothing(eta, "eta"), finite_array(q[-1], "q")
        inner = [finite_array(t, "t"), *(finite_array(level, "q") for level in q[:-1])]
        sizes = [max(etas.size * outer.size, len(self._parts)), *(a.size for a in inner), *point]
        require_memory(sizes, "The scene", "Ask for fewer values of t, q or eta at a time.")
        values = np.array([part(*inner) for part in self._parts])  # type: ignore[arg-type]
        rows = values.reshape(len(values), values[0].size)
        out = np.empty((etas.size, outer.size, rows.shape[1]))
        for value, target in zip(etas.flat, out, strict=True):
            evaluate(rows, value, self._closed, outer.ravel(), out=target)
        return out.reshape(etas.shape + outer.shape + values.shape[1:])[()]

    def at(self, eta: float) -> "Scene":
        """Pick one scene of the family.

        Parameters
        ----------
        eta : float

        Returns
        -------
        Scene
            A function of t and q. It can be a part of another `EtaScene`.

        Examples
        --------
        >>> import viakappa as vk
        >>> scenes = vk.EtaScene([vk.KappaFamily([0, 1]).at(0), vk.KappaFamily([2, 5]).at(0)])
        >>> float(scenes.at(0)(1, 0.5))
        3.0
        """
        return Scene(self, one_smoothing(eta, "eta"))

    def __repr__(self) -> str:
        kind = "II" if self._closed else "I"
        return f"<EtaScene: type {kind}, {plural(len(self._parts), 'part')}>"


@dataclass(frozen=True)
class Scene:
    """One scene of a family. `EtaScene.at` makes it."""

    family: EtaScene
    eta: float

    def __call__(self, t: ArrayLike, *q: ArrayLike) -> Floats:
        """The scene, with the shape ``q.shape + t.shape + (D,)``."""
        return self.family(t, *q, eta=self.eta)


def names_of(scenes: EtaScene) -> Names:
    """The names of the components, which are x0, x1, … if no shape has any."""
    _, point_shape = _form(scenes.parts[0])
    return scenes._names or default_names(math.prod(point_shape))


def _in_order(part: Shape | Scene, names: Names | None) -> Shape | Scene:
    """The part with its components in the order of `names`."""
    if part.family._names in (None, names):
        return part
    if isinstance(part, Shape):
        return Shape(part.family._in_order(names), part.kappa)
    parts = [_in_order(each, names) for each in part.family.parts]
    return Scene(EtaScene(parts, part.family.closed), part.eta)


def _form(part: Shape | Scene) -> tuple[int, tuple[int, ...]]:
    """How deep a part is nested, and the shape of its points."""
    if isinstance(part, Shape):
        return 0, part.family.landmarks.shape[1:]
    depth, point = _form(part.family.parts[0])
    return depth + 1, point


def _describe(part: Shape | Scene) -> str:
    depth, point = _form(part)
    kind = f"a scene of depth {depth}" if depth else "a shape"
    return f"{kind} with points of shape {point}"
