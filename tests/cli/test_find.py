import json
import shlex
from pathlib import Path

import pytest

import viakappa as vk
from viakappa.cli.main import main

NOISE = '--disturbance "abs(w) <= 1"'


@pytest.fixture
def find(folder, capsys, fresh_registry):
    Path("halving.py").write_text(
        "import viakappa as vk\n"
        "@vk.hookimpl\n"
        "def viakappa_systems():\n"
        "    return [vk.LinearMap([[0.5]], E=[1], initial={'x': 0.0}, name='halving')]\n"
    )
    Path("points.csv").write_text("x\n-1\n5\n")

    def call(line):
        return main(["find", "--plugin", "halving.py", *shlex.split(line)]), *capsys.readouterr()

    return call


@pytest.mark.parametrize(
    ("flags", "ends"),
    [
        ('--around -0.5 --within "abs(x) <= 3"', (-3, 3)),
        ('--around x=1 --within "x <= 3"', (-3, 3)),
        ("--holding points.csv", (-2, 5)),
        ('--maximal --within "-3 <= x <= 4"', (-3, 4)),
        ("--minimal --tol 1e-4", (-2, 2)),
    ],
)
def test_each_search_prints_writes_and_draws_its_set(find, flags, ends):
    status, out, _ = find(f"halving {flags} {NOISE} --json -o set.json --plot set.svg")
    written = vk.read_set("set.json")
    assert status == 0 and json.loads(out)["set"] == json.loads(written.to_json())
    assert written.support([[-1], [1]]) * (-1, 1) == pytest.approx(ends, abs=0.02)
    assert Path("set.svg").exists()


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        (f'halving --maximal --within "abs(x) <= 1" {NOISE}', 1, "is empty"),
        ('halving --holding points.csv --within "x <= 1"', 1, "not in within"),
        (f'halving --minimal --within "x <= 1" {NOISE}', 3, "reaches out"),
        ("lorenz --around 0,0,0", 3, "unstable"),
        ("lorenz", 2, "Give one of"),
        ("lorenz --minimal --maximal", 2, "Give one of"),
        ("halving --maximal", 2, "--within"),
        ("halving --minimal", 2, "Give a disturbance"),
        ("halving --around 0 --tol 0.1", 2, "goes with --minimal"),
        ('halving --around 0 --control "abs(w) <= 1"', 2, "goes with --maximal"),
    ],
)
def test_without_a_set_nothing_is_written_and_the_status_says_why(find, line, status, words):
    ended, out, err = find(f"{line} -o set.json")
    assert ended == status and words in out + err and not Path("set.json").exists()


def test_a_format_that_holds_no_ellipsoid_is_refused_before_the_search(find):
    status, out, err = find("halving --around 0 -o set.ine")
    assert (status, out) == (2, "") and ".json" in err
