"""How far a curve can stray from its chords.

Let λ be one landmark's normalised weight. If −β² λ ≤ λ″ ≤ α² λ, then on an interval of length h,
by Sturm's comparison theorem, λ lies between p and P times its own chord, where

    p = αh / sinh(αh),    P = βh / sin(βh).

So the curve is p times a point of its chord, plus landmarks whose weights are at most P − p times
their chords'. For any concave slack s, Jensen's inequality then gives

    s(r(t)) ≥ the lesser, at the interval's two ends, of  p s(r) − (P − p) d,

where d is the κ-curve of the landmarks' deficits max(−s(r_j), 0). This needs no derivative of s and
no units. A scene's weights are products, and so are its p and P.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from viakappa.embedding.kernel import Kernel


@dataclass(frozen=True)
class Axis:
    """One parameter of a curve or a scene, t or q: its range [0, span], and α and β along it."""

    span: int
    alpha: float
    beta: float

    @classmethod
    def of(cls, kernels: Sequence[Kernel]) -> "Axis":
        """Bounds that hold for each of the kernels."""
        span = max(kernel.span for kernel in kernels)
        if all(map(_polygonal, kernels)):
            return cls(span, 0.0, 0.0)
        alphas, betas = zip(*map(_rates, kernels), strict=True)
        return cls(span, max(alphas), max(betas))

    @property
    def first_width(self) -> float:
        """The length of the first cells: a power of two that is a few κ, and at least one step."""
        if self.alpha == 0:
            return 1.0
        length = min(12 / self.alpha, 2 * max(self.span, 1))
        return 2.0 ** max(math.floor(math.log2(length)), 0)

    def factors(self, width: float) -> tuple[float, float]:
        """The factors p and P for cells of this width, or 0 and ∞ if it is too wide for a bound.

        Where the curve is a polygon, the cell must not straddle a landmark. The cells of a search
        never do, since they start one step long and are only ever split.
        """
        width = min(width, self.span)
        a, b = self.alpha * width, self.beta * width
        if a == 0:
            return 1.0, 1.0
        return (a / math.sinh(a), b / math.sin(b)) if b < 3 else (0.0, math.inf)


def _rates(kernel: Kernel) -> tuple[float, float]:
    """α and β, from λ″/λ = (L − mean L)² − var L + (L′ − mean L′), with L = (log w)′.

    L = −x′ T / κ, where T = tanh((x + y)/κ) + tanh((x − y)/κ) is at most 2, and at most 2|x|/κ.
    """
    kappa = kernel.kappa
    speed = math.pi / kernel.n if kernel.closed else 1.0
    tanhs = min(2, 2 / kappa) if kernel.closed else 2
    slope = speed * tanhs / kappa
    bend = speed**2 * (2 / kappa**2 + (tanhs / kappa if kernel.closed else 0.0))
    return math.sqrt(4 * slope**2 + bend), math.sqrt(slope**2 + bend)


def _polygonal(kernel: Kernel) -> bool:
    """Whether the curve is a polygon: at any t, all but two landmarks weigh under 1e-17."""
    n = kernel.n
    gap = math.sin(math.pi / n) - math.sin(math.pi / (2 * n)) if kernel.closed else 0.5
    return n == 1 or gap >= 20 * kernel.kappa
