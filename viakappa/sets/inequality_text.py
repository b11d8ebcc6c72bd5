"""Inequality text to a set. The text is parsed, never evaluated."""

from collections.abc import Sequence

from viakappa.errors import InputError, warn
from viakappa.names import component_names
from viakappa.sets.builtin import BuiltinSet
from viakappa.sets.curved import CurvedSet
from viakappa.sets.inequalities.reading import Reading
from viakappa.sets.intersection import Intersection


def parse_set(text: str, components: Sequence[str] | None = None) -> BuiltinSet:
    """The convex set that some inequalities describe.

    Parameters
    ----------
    text : str
        Constraints, separated by ``;`` or line ends. They may be chained (``0 <= x <= 1``) and have
        terms on both sides. The smaller side may have convex terms, such as ``x^2``, ``abs``,
        ``exp`` and ``max``, and the larger side concave ones, such as ``sqrt``, ``log`` and
        ``min``. A product may be at least a number if other constraints keep its factors
        non-negative. ``#`` starts a comment. Put quotes around a name that is not a plain word.
    components : sequence of str, optional
        The set's coordinates. The default is the names in the text, in alphabetical order.

    Returns
    -------
    ConvexSet
        With named components; a `Polytope` if all faces are flat. The text is parsed, and never
        run as code. What the rules cannot show to be convex is refused, with the term at fault.

    Examples
    --------
    >>> import viakappa as vk
    >>> print(vk.parse_set("abs(x - 1) <= 2; 2y ≥ x"))
    x <= 3; x >= -1; 0.5*x - y <= 0
    >>> catch = vk.parse_set("E*x >= 0.1; E >= 0; x >= 0")
    >>> {"E": 0.5, "x": 0.3} in catch, {"E": 0.5, "x": 0.1} in catch
    (True, False)
    """
    if not isinstance(text, str):
        raise InputError(f"parse_set takes text such as 'x + y <= 1', but got {text!r}.")
    reading = Reading(text, None if components is None else component_names(components))
    if reading.strict:
        warn("Sets are closed, so the strict < and > in this text are read as <= and >=.")
    flat, rounds, names = reading.flat(), reading.ellipsoids(), reading.names
    if not reading.curved:
        return flat
    if len(rounds) < len(reading.curved):
        return CurvedSet(reading.in_own_names(), components=names)
    (first, columns), *others = rounds
    if not others and not flat._rows.count and len(columns) == len(names):
        return first._named(names)
    rows = [(flat, range(len(names)))] if flat._rows.count else []
    parts, places = zip(*rounds, *rows, strict=True)
    return Intersection(parts, places, len(names), components=names)
