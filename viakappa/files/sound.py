"""A closed curve on the line, played as a tone."""

import wave

import numpy as np
import xarray as xr

from viakappa import schema
from viakappa.arguments import Floats, count, number
from viakappa.embedding.evaluation import evaluate
from viakappa.errors import InputError, LimitError, listing
from viakappa.files.atomic import writing
from viakappa.text import PathLike

#: Points in one period of the wave table. Interpolating in it errs by less than 16 bits resolve.
_TABLE_SIZE = 2**19
_PEAK = 0.9
#: The highest frequency kept, as a share of the sampling rate.
_BAND = 0.45
_FADE_SECONDS = 0.01
_MOST_SAMPLES = 10**8
_HIGHEST_RATE = 10**6


def write_wav(
    family: xr.Dataset,
    path: PathLike,
    *,
    pitch: float = 220.0,
    seconds: float = 1.0,
    rate: int = 44_100,
    overwrite: bool = False,
) -> None:
    """Write a 16-bit WAV file in which one period of the curve is one period of the tone.

    Each κ of the family plays in turn for `seconds`, at 90% of full scale. Harmonics above 45% of
    the sampling `rate` are removed first, so that none folds back into hearing.

    Parameters
    ----------
    family : Dataset
        From ``embed(landmarks, kappa, closed=True)``, with one component.
    path : path
        The file to write.
    pitch : float
        In hertz.
    seconds : float
        How long each κ plays.
    rate : int
        Samples per second.
    overwrite : bool
        Replace a file that exists, instead of refusing to.

    Examples
    --------
    >>> import tempfile, wave, viakappa as vk
    >>> family = vk.embed([0, 1, 0, -1], kappa=[0.1, 1], closed=True)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_wav(family, f"{folder}/tone.wav", seconds=0.5, rate=8000)
    ...     with wave.open(f"{folder}/tone.wav") as sound:
    ...         sound.getnframes()
    8000
    """
    pitch = number(pitch, "pitch", positive=True)
    seconds = number(seconds, "seconds", positive=True)
    rate = count(rate, "rate", 1000)
    if rate > _HIGHEST_RATE:
        raise LimitError(f"rate is limited to {_HIGHEST_RATE:,} Hz, but got {rate:,}.")
    if not 1 <= pitch < _BAND * rate:
        raise InputError(
            f"pitch must be from 1 Hz to under {_BAND * rate:g} Hz at this rate, but got {pitch:g}."
        )
    landmarks = _single_curve(family)
    kappas = np.atleast_1d(family[schema.KAPPA].values)
    if seconds * rate * len(kappas) > _MOST_SAMPLES:
        raise LimitError(f"A sound is limited to {_MOST_SAMPLES:,} samples. Ask for fewer seconds.")
    length = max(round(seconds * rate), 1)
    envelope = _envelope(length, rate)
    with writing(path, overwrite) as temporary, wave.open(str(temporary), "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        for kappa in kappas:
            tone = envelope * _tone(landmarks, kappa, pitch / rate, length)
            file.writeframes(np.rint(32767 * tone).astype(np.int16).tobytes())


def _single_curve(family: xr.Dataset) -> Floats:
    """The landmarks, as one column."""
    is_embedded = isinstance(family, xr.Dataset) and schema.KAPPA in family.coords
    if not (is_embedded and family.attrs.get("closed")):
        raise InputError(
            "A tone needs a closed curve. Embed the landmarks with closed=True (--closed)."
        )
    dataset = schema.as_landmark_dataset(family)
    stack = schema.stack_of(dataset)
    if stack.size != dataset.sizes[schema.LANDMARK] or not np.isfinite(stack).all():
        raise InputError(
            "A tone needs one finite curve with one component, but this has "
            f"{listing(schema.components(dataset))} over "
            f"{listing(dataset[schema.LANDMARKS].dims[:-1])}. Select one (--columns)."
        )
    return stack.reshape(-1, 1)


def _envelope(length: int, rate: int) -> Floats:
    """A short fade at either end, without which the tone would click."""
    from_start = np.arange(length) / rate
    from_edge = np.minimum(from_start, from_start[::-1])
    return np.asarray(np.sin(np.pi / 2 * np.minimum(from_edge / _FADE_SECONDS, 1)) ** 2)


def _tone(landmarks: Floats, kappa: float, cycles_per_sample: float, length: int) -> Floats:
    centred = landmarks - landmarks.mean()
    size = _TABLE_SIZE * max(8 * len(landmarks) // _TABLE_SIZE, 1)
    t = np.linspace(0, len(landmarks), size, endpoint=False)
    spectrum = np.fft.rfft(evaluate(centred, kappa, True, t)[:, 0])
    highest_harmonic = int(_BAND / cycles_per_sample)
    spectrum[0] = spectrum[highest_harmonic + 1 :] = 0
    table = np.fft.irfft(spectrum, size)
    peak = np.abs(table).max()
    # A flat curve is silence, not its rounding errors at full volume.
    if peak <= 1e-9 * np.abs(centred).max():
        return np.zeros(length)
    phase = np.arange(length) * cycles_per_sample % 1 * size
    samples = np.interp(phase, np.arange(size + 1), np.append(table, table[0]))
    return np.asarray(samples * (_PEAK / peak))
