"""A closed curve on the line, played as a tone."""

import wave

import numpy as np
import xarray as xr

from viakappa import schema
from viakappa.arguments import Floats, count, number
from viakappa.embedding.evaluation import evaluate
from viakappa.errors import InputError, LimitError, listing
from viakappa.files.atomic import PathLike, writing

#: Points in one period of the wave table. Interpolating in it errs by less than 16 bits resolve.
_TABLE = 2**19
_PEAK = 0.9
_FADE_SECONDS = 0.01
_MOST_SAMPLES = 10**8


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
    pitch : float
        In hertz.
    """
    pitch, seconds = (
        number(pitch, "pitch", positive=True),
        number(seconds, "seconds", positive=True),
    )
    rate = count(rate, "rate", 1000)
    if (
        not isinstance(family, xr.Dataset)
        or schema.KAPPA not in family.coords
        or not family.attrs.get("closed")
    ):
        raise InputError(
            "A tone needs a closed curve. Embed the landmarks with closed=True (--closed)."
        )
    dataset = schema.as_landmark_dataset(family)
    stack = schema.Stack.of(dataset)
    if stack.values.size != dataset.sizes[schema.LANDMARK] or stack.diverged.any():
        raise InputError(
            "A tone needs one finite curve with one component, but this has "
            f"{listing(schema.components(dataset))} over "
            f"{listing(dataset[schema.LANDMARKS].dims[:-1])}. Select one (--columns)."
        )
    if not 1 <= pitch < 0.45 * rate:
        raise InputError(
            f"pitch must be from 1 Hz to under {0.45 * rate:g} Hz at this rate, but got {pitch:g}."
        )
    kappas = np.atleast_1d(family[schema.KAPPA].values)
    if seconds * rate * len(kappas) > _MOST_SAMPLES:
        raise LimitError(f"A sound is limited to {_MOST_SAMPLES:,} samples. Ask for fewer seconds.")
    with writing(path, overwrite) as temporary, wave.open(str(temporary), "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        for kappa in kappas:
            tone = _tone(
                stack.values.reshape(-1, 1), kappa, pitch / rate, max(round(seconds * rate), 1)
            )
            edge = np.minimum(np.arange(len(tone)), np.arange(len(tone))[::-1]) / (
                _FADE_SECONDS * rate
            )
            tone *= np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
            file.writeframes(np.rint(32767 * tone).astype(np.int16).tobytes())


def _tone(landmarks: Floats, kappa: float, cycles_per_sample: float, length: int) -> Floats:
    centred = landmarks - landmarks.mean()
    size = _TABLE * max(8 * len(landmarks) // _TABLE, 1)
    period = evaluate(centred, kappa, True, np.linspace(0, len(landmarks), size, endpoint=False))[
        :, 0
    ]
    spectrum = np.fft.rfft(period)
    spectrum[0] = spectrum[int(0.45 / cycles_per_sample) + 1 :] = 0
    table = np.fft.irfft(spectrum, size)
    peak = np.abs(table).max()
    if peak <= 1e-9 * np.abs(centred).max():
        return np.zeros(length)
    phase = np.arange(length) * cycles_per_sample % 1 * size
    return np.asarray(
        np.interp(phase, np.arange(size + 1), np.append(table, table[0])) * (_PEAK / peak)
    )
