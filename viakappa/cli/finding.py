"""Commands that find safe states: kernel."""

from json import dumps
from typing import Annotated

from cyclopts import Parameter

import viakappa as vk
from viakappa.cli import options as o
from viakappa.cli.output import NO, UNDECIDED, YES, note, result


def kernel(
    system: o.System,
    /,
    *,
    within: o.Within,
    control: o.Ranges = None,
    disturbance: o.Ranges = None,
    param: o.Params = None,
    target: Annotated[str | None, Parameter(help="A set to reach: find its capture basin.")] = None,
    avoid: Annotated[list[str] | None, Parameter(help="An obstacle. May be repeated.")] = None,
    resolution: Annotated[str | None, Parameter(help="Cells on each axis: 256 or 256,64.")] = None,
    out: o.MaybeOut = None,
    json: o.Json = False,
    plot: o.Picture = None,
    progress: o.Progress = None,
    force: o.Force = False,
) -> int:
    """Find the states from which some control keeps a system in a set, between two proved bounds.

    Example: `viakappa kernel cart --within "abs(x) <= 1; abs(v) <= 1" --control "abs(u) <= 0.3"`
    """
    from viakappa.kernels.result import proof_of
    from viakappa.kernels.summary import record_of

    o.check_targets(force, out, plot)
    if out is not None and out.suffix.lower() in (".csv", ".wav"):
        raise vk.ViakappaError("A kernel is saved only as NetCDF. End the name in .nc.")
    found = vk.viability_kernel(
        system,
        within,
        control=o.ranges(control),
        disturbance=o.ranges(disturbance),
        params=o.assignments(param),
        avoid=avoid,
        target=target,
        resolution=o.numbers(resolution and resolution.replace("x", ","), "--resolution"),
        progress=progress,
    )
    result(dumps(record_of(proof_of(found)), ensure_ascii=False, indent=2) if json else found)
    if out is not None:
        vk.save(found, out, overwrite=force, compress=True)
        note(f"Wrote {out}.")
    o.draw(found, plot, force)
    return YES if found else UNDECIDED if found.outer.any() else NO
