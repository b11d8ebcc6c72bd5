"""The one hook through which plugins offer systems."""

from collections.abc import Iterable

import pluggy

from viakappa.systems.kinds import System

#: The name of the pluggy project, and of the entry-point group.
GROUP = "viakappa"

#: Marks a plugin's ``viakappa_systems`` function.
hookimpl = pluggy.HookimplMarker(GROUP)


@pluggy.HookspecMarker(GROUP)
def viakappa_systems() -> Iterable[System]:  # type: ignore[empty-body]
    """Return the systems that this plugin offers."""
