"""Commands that show things: list, plot and gallery."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

import viakappa as vk
from viakappa.cli import options as o
from viakappa.cli.output import note, result


def list_(
    system: Annotated[str | None, Parameter(help="One system to describe.")] = None, /
) -> None:
    """List the systems, or show one's equation, components, parameters and plugin.

    Example: `viakappa list lorenz`
    """
    from viakappa.systems import descriptions

    if system is None:
        result(descriptions.catalogue())
    else:
        result(descriptions.details(vk.get_system(system)))


def plot(
    file: o.File,
    /,
    *,
    out: Annotated[Path | None, Parameter(o.OUT_FLAGS, help=".png, .svg, .pdf or .gif.")] = None,
    within: o.MaybeWithin = None,
    kappa: o.Kappa = None,
    closed: o.Closed = None,
    components: Annotated[str | None, Parameter(help="Which to draw: x,z.")] = None,
    kind: Annotated[
        Literal["series", "curve"] | None, Parameter(help="Against time, or against each other.")
    ] = None,
    landmarks: Annotated[
        bool | None, Parameter(negative="--no-landmarks", help="Draw the landmarks.")
    ] = None,
    hull: Annotated[bool, Parameter(help="Draw their hull.")] = False,
    force: o.Force = False,
    reading: o.Reading = o.Reading(),
) -> None:
    """Draw a file. A .gif runs through κ; without `-o`, a window opens with a slider for κ.

    Example: `viakappa plot example:elephant --kappa 0.01,0.05,0.2 -o elephant.png`
    """
    moving = out is None or out.suffix.lower() == ".gif"
    o.check_targets(force, None, None if moving else out)
    dataset, kappas = reading.read(file), o.numbers(kappa, "--kappa")
    if closed is not None:
        dataset.attrs["closed"] = int(closed)
    shown = o.names(components)
    if out is None:
        vk.explore(dataset, within=within, components=shown)
    elif moving:
        vk.animate(dataset, out, kappa=kappas, within=within, components=shown, overwrite=force)
        note(f"Wrote {out}.")
    else:
        style = {"kind": kind, "landmarks": landmarks, "hull": hull}
        o.draw(dataset, out, force, within=within, kappa=kappas, components=shown, **style)


def gallery(
    *,
    out: Annotated[Path, Parameter(o.OUT_FLAGS, help="The folder to fill.")],
    format: Annotated[Literal["png", "svg", "pdf"], Parameter(help="Of the pictures.")] = "png",
    force: o.Force = False,
) -> None:
    """Redraw every figure of García-Morales's "A constructive theory of shape".

    Example: `viakappa gallery -o gallery`
    """
    from viakappa.files.atomic import make_folder
    from viakappa.plotting.canvas import write_figure
    from viakappa.plotting.gallery import FIGURES

    make_folder(out)
    paths = {out / f"{figure.__name__}.{format}": figure for figure in FIGURES}
    for path in paths:
        o.check_targets(force, None, path)
    for path, figure in paths.items():
        write_figure(figure(), path, force)
        result(path)
