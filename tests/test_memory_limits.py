"""What would not fit in memory is refused before the work starts."""

import sys

import numpy as np
import psutil
import pytest

import viakappa as vk
from viakappa import arguments

HEAT = vk.Lattice(lambda t, state: vk.laplacian(state[0]), {"u": np.ones((256, 256))}, dt=0.1)
LAKE = {"within": "0.1 <= L <= 1; 0 <= P <= 1.4", "control": {"u": (-0.09, 0.09)}}
REQUESTS = {
    "a long run": lambda: vk.simulate("lorenz", 10**8),
    "a length beyond the floats": lambda: vk.simulate("lorenz", 10**400),
    "a dense Jacobian": lambda: vk.simulate(HEAT, 2, method="BDF"),
    "selections": lambda: vk.ensemble(np.arange(100.0), "x0 >= 0", 10**10, n=10),
    "a fine grid": lambda: vk.viability_kernel("lake", **LAKE, resolution=5000),
}


@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's limits")
@pytest.mark.parametrize("name", REQUESTS)
def test_a_cap_on_the_address_space_is_heeded(name, monkeypatch):
    cap = psutil.Process().memory_info().vms + 2 * 10**9
    monkeypatch.setattr(psutil.Process, "rlimit", lambda *_: (cap, cap))
    with pytest.raises(vk.LimitError, match="of memory is free"):
        REQUESTS[name]()


@pytest.mark.parametrize(
    ("line", "top", "files"),
    [
        ("0::/job/step", "job", ("memory.max", "memory.current")),
        ("4:memory:/job/step", "memory/job", ("memory.limit_in_bytes", "memory.usage_in_bytes")),
    ],
)
def test_the_limit_of_a_control_group_above_ours_is_heeded(folder, monkeypatch, line, top, files):
    (folder / top).mkdir(parents=True)
    (folder / "own").write_text(f"{line}\n")
    (folder / top / files[0]).write_text("90000000\n")
    (folder / top / files[1]).write_text("50000000\n")
    (folder / top / "memory.stat").write_text("inactive_file 9000000\ntotal_active_file 9000000\n")
    monkeypatch.setattr(arguments, "_GROUPS", folder)
    monkeypatch.setattr(arguments, "_OWN_GROUPS", folder / "own")
    with pytest.raises(vk.LimitError, match="only 49 MB"):
        vk.simulate("lorenz", 10**7)
