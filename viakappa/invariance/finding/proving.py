"""Trade clearance for volume, for as long as the prover keeps up.

`growth` is +1 where a large ellipsoid is wanted, and −1 where a small one is.
"""

import math

from viakappa.arguments import Floats
from viakappa.invariance.finding.frames import Frame
from viakappa.invariance.finding.question import NothingFound, Question
from viakappa.invariance.finding.shaping import Aim, Shaper

#: As shares of the depth of the first ellipsoid. Less clearance takes more boxes to prove.
_CLEARANCES = (0.2, 0.02, 0.002)
#: The logarithms of the factors by which the first ellipsoid retreats, if it is not proved.
_RETREATS = (0.0, 1.0, 3.0, 7.0)
#: Bisection stops when about this share of the ellipsoid's width is at stake.
_SETTLED = 0.03


def candidates(shaper: Shaper, start: Frame, growth: int) -> list[Frame]:
    """The start and ever bolder ellipsoids from it, none of which leaks on samples."""
    frames, pace = [start], shaper.depth(start)
    if not pace > 0:
        return []
    for clearance in _CLEARANCES:
        frame = shaper.shaped(frames[-1], Aim(growth, pace, clearance))
        if growth * (frame.log_volume - frames[-1].log_volume) > 0 and shaper.depth(frame) > 0:
            frames.append(frame)
    return frames


def best_proved(question: Question, frames: list[Frame], held: Floats, growth: int) -> Frame:
    """The boldest ellipsoid that is proved, on the way through the candidates."""
    proved, failed = _first_proved(question, frames[0], held, growth)
    for frame in frames[1:] if failed is None else ():
        if not question.verdict(frame, held):
            failed = frame
            break
        proved = frame
    least = _SETTLED * len(proved.centre)
    while failed is not None and abs(failed.log_volume - proved.log_volume) > least:
        middle = proved.halfway_to(failed)
        proved, failed = (middle, failed) if question.verdict(middle, held) else (proved, middle)
    return proved


def _first_proved(
    question: Question, start: Frame, held: Floats, growth: int
) -> tuple[Frame, Frame | None]:
    """The start or a more timid size of it; and the last size that failed, if any did."""
    failed, reasons = None, []
    for retreat in _RETREATS:
        frame = start.scaled(math.exp(-growth * retreat))
        if verdict := question.verdict(frame, held):
            return frame, failed
        failed = frame
        reasons.append(verdict.reason or "the prover found a state that escapes")
    raise NothingFound(f"an ellipsoid seemed invariant on samples, but {reasons[0]}")
