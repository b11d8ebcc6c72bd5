"""WAV output."""

import wave

import numpy as np
import pytest

import viakappa as vk

RATE = 44_100
#: At a small κ this is nearly a staircase, whose harmonics reach far past the sampling rate.
STEPS = np.array([0.0, 900.0, -400.0, 1000.0, 30.0])


def played(folder, kappa=0.01, landmarks=STEPS, closed=True, **options):
    vk.write_wav(vk.embed(landmarks, kappa, closed=closed), folder / "tone.wav", **options)
    with wave.open(str(folder / "tone.wav")) as file:
        assert (file.getnchannels(), file.getframerate()) == (1, RATE)
        return np.frombuffer(file.readframes(file.getnframes()), np.int16) / 32767


@pytest.mark.parametrize("pitch", [220, 3001])
def test_a_tone_holds_only_harmonics_of_its_pitch_and_does_not_clip(folder, pitch):
    tone = played(folder, pitch=pitch, seconds=1.2)
    assert np.abs(tone).max() == pytest.approx(0.9, abs=0.01)
    # One second, clear of the fades, puts each whole frequency in a bin of its own.
    spectrum = np.abs(np.fft.rfft(tone[4000 : 4000 + RATE]))
    assert spectrum[pitch] > 0.1 * spectrum.max()
    aliases = np.delete(spectrum, np.s_[pitch::pitch])
    assert aliases.max() < 1e-4 * spectrum.max()


def test_each_kappa_plays_in_turn_and_fades_without_a_click(folder):
    tones = played(folder, kappa=[0.1, 1], seconds=0.1).reshape(2, RATE // 10)
    assert np.abs(tones[:, [0, 1, -2, -1]]).max() < 1e-3
    assert np.abs(tones[0] - tones[1]).max() > 0.1


def test_a_flat_curve_is_silence(folder):
    assert not played(folder, landmarks=np.full(3, 0.1), seconds=0.05).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"closed": False}, "closed=True"),
        ({"landmarks": np.eye(3)}, "one component"),
        ({"pitch": 30_000}, "pitch must be"),
        ({"seconds": 1e9}, "limited"),
        ({"rate": 2**40}, "limited"),
    ],
)
def test_what_cannot_be_played_is_refused(folder, options, message):
    with pytest.raises(vk.ViakappaError, match=message):
        played(folder, **options)
