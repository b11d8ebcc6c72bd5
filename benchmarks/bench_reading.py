"""A clean CSV of a million rows, beside pandas."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import viakappa as vk
from timing import heading, row, seconds

NUMBERS = pd.DataFrame(np.random.default_rng(0).normal(size=(10**6, 3)), columns=["x", "y", "z"])
DATES = pd.date_range("2020-01-01", periods=10**6, freq="min", name="date")


def compare(case, path, **options):
    ours, peer = partial(vk.read_landmarks, path), partial(pd.read_csv, path, **options)
    mine, theirs = seconds(ours, peer)
    row(case, mine / theirs)


if __name__ == "__main__":
    heading("A million rows of three numbers", "file", "time ÷ read_csv's")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        NUMBERS.to_csv(path, index=False)
        compare("17 digits", path)
        NUMBERS.to_csv(path, index=False, float_format="%.6f")
        compare("6 decimals", path)
        NUMBERS.set_index(DATES).to_csv(path, float_format="%.6f")
        compare("6 decimals and a date", path, parse_dates=["date"])
