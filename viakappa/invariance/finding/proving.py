"""Trade clearance for volume, for as long as the prover keeps up."""

import math

from viakappa.arguments import Floats
from viakappa.invariance.finding.frames import Frame
from viakappa.invariance.finding.question import NothingFound, Question
from viakappa.invariance.finding.shaping import Aim, Shaper

#: As shares of the depth of the first ellipsoid. Less clearance takes more boxes to prove.
_CLEARANCES = (0.2, 0.02, 0.002)
_BISECTIONS = 4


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
    """The boldest of the candidates that is proved, or else a more timid size of one of them."""
    best = None
    for frame in frames[1:]:
        if question.verdict(frame, held):
            best = frame
        elif best is not None:
            break
        elif (resized := _resized(question, frame, held, growth)) is not None:
            return resized
        else:
            break
    if best is not None:
        return best
    if verdict := question.verdict(frames[0], held):
        return frames[0]
    if (resized := _resized(question, frames[0], held, growth)) is not None:
        return resized
    raise NothingFound(
        "an ellipsoid seemed invariant on samples, but could not be proved: "
        f"{verdict.reason or 'the prover found a state that escapes'}"
    )


def _resized(question: Question, frame: Frame, held: Floats, growth: int) -> Frame | None:
    """The same shape, in the nearest size that is proved."""

    def at(retreat: float) -> Frame:
        return frame.scaled(math.exp(-growth * retreat))

    failed = 0.0
    for proved in (0.4, 1.2, 2.8, 6.0):
        if question.verdict(at(proved), held):
            break
        failed = proved
    else:
        return None
    for _ in range(_BISECTIONS):
        middle = (failed + proved) / 2
        failed, proved = (
            (failed, middle) if question.verdict(at(middle), held) else (middle, proved)
        )
    return at(proved)
