import io
import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import viakappa as vk
from viakappa.cli.main import application, main
from viakappa.viability import branch_and_bound

COMMANDS = [name for name in application() if not name.startswith("-")]


@pytest.fixture
def cli(folder, capsys):
    def call(line):
        status = main(shlex.split(line))
        return status, *capsys.readouterr()

    return call


def test_the_main_job(cli):
    status, out, _ = cli(
        'run lorenz --method euler --n 1000 --kappa 0.01,1,5,10 --within "z <= 40" -o lorenz.nc'
    )
    rows = [line.split()[:3] for line in out.splitlines()[1:]]
    assert status == 1
    assert rows == [
        ["0.01", "violated", "35.505395"],
        ["1", "violated", "35.894757"],
        ["5", "violated", "190.063218"],
        ["10", "viable"],
    ]
    with xr.open_dataset("lorenz.nc") as file:
        assert file.trajectory.sel(kappa=10, component="z").max() == pytest.approx(
            37.2599, abs=1e-3
        )
    assert cli('check lorenz.nc --within "z <= 40"')[:2] == (1, out)
    assert cli('check lorenz.nc --within "-1 <= z <= 40" --kappa 10')[0] == 0


def test_help_needs_neither_xarray_nor_matplotlib():
    code = (
        "import sys; from viakappa.cli.main import main; "
        "main(['--help']); main(['run', '--help']); print(*sys.modules)"
    )
    words = subprocess.run(
        [sys.executable, "-c", code], check=True, capture_output=True, text=True
    ).stdout.split()
    assert "Example:" in words
    assert not {"xarray", "matplotlib", "scipy", "numpy"} & set(words)


@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "gallery"])
def test_the_example_in_each_help_runs(cli, command):
    example = re.search("Example: `viakappa (.*)`", application()[command].default_command.__doc__)[
        1
    ]
    status, out, err = cli(example)
    assert example.startswith(command) and "Example:" in cli(f"{command} --help")[1]
    assert status == ("violated" in out) and "error" not in err


def test_the_gallery_fills_a_folder_and_spares_what_is_there(cli, folder):
    status, out, _ = cli("gallery -o pictures")
    assert status == 0 and len(out.splitlines()) == 12
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in (folder / "pictures").iterdir())
    assert cli("gallery -o pictures")[0] == 2


def test_listing_shows_the_equation_components_parameters_and_plugin(cli):
    assert re.search(r"^henon +Map", cli("list")[1], re.MULTILINE)
    out = cli("list henon")[1]
    assert all(
        fact in out
        for fact in (
            "x' = 1 - a x² + y",
            "x = 0, y = 0",
            "a = 1.4, b = 0.3",
            "plugin      viakappa",
        )
    )


def test_options_reach_the_simulation(cli):
    cli("run lorenz --n 3 --param rho=1,beta=1/4 --param sigma=2 --initial -1,2,3 --dt 0.5 -o a.nc")
    expected = vk.simulate(
        "lorenz", 3, params={"sigma": 2, "rho": 1, "beta": 0.25}, initial=[-1, 2, 3], dt=0.5
    )
    xr.testing.assert_identical(vk.load("a.nc"), expected)
    cli('run pendulum --n 3 --initial omega=2 --disturbance "abs(torque) <= 1" --seed 4 -o b.nc')
    expected = vk.simulate(
        "pendulum", 3, initial={"omega": 2}, disturbance={"torque": "abs(torque) <= 1"}, seed=4
    )
    xr.testing.assert_identical(vk.load("b.nc"), expected)
    cli("run life --n 2 --param rule=B36/S23 --kappa 1 --eta 0.1 --samples 1 -o c.nc")
    assert json.loads(vk.load("c.nc").parameters) == {"rule": "B36/S23"}


def test_embedding_standard_input_says_what_it_read(cli, monkeypatch):
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO(b"year,v\n1,1\n2,4\n3,2\n4,2\n5,1\n"))
    )
    status, _, err = cli("embed - --kappa 0.3 --t 1.25 -o v.nc")
    assert (status, err.splitlines()[0]) == (0, "Read 5 landmarks of v, with time from year.")
    assert vk.load("v.nc").trajectory.item() == pytest.approx(3.662205760656016)


def test_one_of_several_shapes_can_be_picked(cli, folder):
    (folder / "s.csv").write_text("shape,x\na,1\na,2\na,3\nb,7\nb,8\nb,9\n")
    assert cli('check s.csv --within "x <= 5"')[0] == 2
    assert [
        cli(f'check s.csv --by shape --shape {name} --within "x <= 5"')[0] for name in "abc"
    ] == [0, 1, 2]


def test_exit_status_and_json_follow_the_answer(cli, monkeypatch):
    for mu, status, word in ((3.5, 0, "proved"), (4.01, 1, "refuted")):
        found = cli(f'invariance logistic --within "0 <= x <= 1" --param mu={mu} --json')
        assert (found[0], json.loads(found[1])["status"]) == (status, word)
    assert cli('invariance logistic --within "0 <= x <= 1" --budget 1')[0] == 3
    assert cli('invariance logistic --within "0.4 <= x <= 0.6" --control "1 <= mu <= 4"')[0] == 0
    monkeypatch.setattr(branch_and_bound, "BUDGET", 0)
    monkeypatch.setattr(branch_and_bound, "BUDGET_PER_LANDMARK", 0)
    np.savetxt("hump.csv", [0, 1, 0.9, 0])
    status, out, _ = cli('check hump.csv --within "x0 <= 0.9240571" --kappa 0.5 --json')
    assert (status, json.loads(out)["status"]) == (3, "undecided")


def test_too_few_members_is_not_success(cli):
    status, _, err = cli(
        'ensemble logistic --within "0.1 <= x <= 0.2" '
        "--members 3 --n 5 --kappa 0.1 --max-draws 20 -o e.nc"
    )
    assert status == 1 and "Only 0 of 3" in err


def test_a_run_that_blows_up_is_not_success(cli):
    status, _, err = cli("run logistic --param mu=5")
    assert status == 2 and "stopped at landmark" in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run lorentz", "Did you mean 'lorenz'"),
        ("run lorenz --kappa one", "--kappa takes numbers"),
        ("run lorenz --kappa -1", "from 0 to inf"),
        ("run lorenz --n many", "--n"),
        ("run lorenz --kapa 1", "--kapa"),
        ("run lorenz --param rho", "NAME=VALUE"),
        ('run lorenz --within "x*y <= 1"', "'x*y'"),
        ("run lorenz --within box.txt", "no file box.txt"),
        ("run lorenz -o kept.nc", "--force"),
        ("run lorenz -o new.nc --plot new.bmp", "picture format"),
        ("run lorenz --n 100000000000", "TB"),
        ("run lorenz --plugin absent.py", "absent.py"),
        ("check kept.nc", "--within"),
        ("fly", "fly"),
        ("new-plugin ../up", "cannot name a plugin"),
        ("new-plugin lorenz", "already a system"),
    ],
)
def test_bad_input_is_one_line_and_harms_nothing(cli, folder, line, message):
    (folder / "kept.nc").write_text("precious")
    status, out, err = cli(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"kept.nc": "precious"}


def test_debug_shows_the_traceback(cli):
    assert "Traceback" in cli("--debug run lorentz")[2]


def test_names_cannot_steer_the_terminal(cli, fresh_registry, folder):
    (folder / "odd.py").write_text(
        "import viakappa as vk\n"
        "@vk.hookimpl\n"
        "def viakappa_systems():\n"
        "    return [vk.Map(lambda t, s: s, {'[red]\\x1b[2J': 1}, name='odd')]"
    )
    assert r"[red]\x1b[2J = 1" in cli("--plugin odd.py list odd")[1]


@pytest.mark.parametrize("kind", ["flow", "map", "lattice", "automaton"])
def test_a_new_plugin_of_each_kind_conforms(cli, fresh_registry, folder, kind):
    assert cli(f"new-plugin my-model --kind {kind}")[0] == 0
    vk.register(folder / "my-model" / "viakappa_plugin_my_model" / "__init__.py")
    assert type(vk.get_system("my-model")).__name__.lower() == kind
    vk.testing.check_system("my-model")
    assert "exists" in cli("new-plugin my-model")[2]


def test_json_stays_valid_on_a_terminal_that_lacks_its_letters(folder, monkeypatch):
    (folder / "a.csv").write_text("é,𝑥\n1,1\n2,3\n", encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "ascii"))
    main(["check", "a.csv", "--within", "é <= 1", "--kappa", "1", "--json"])
    assert "é" in str(json.loads(written.getvalue()))
