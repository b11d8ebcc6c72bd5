"""Smooth κ-families of trajectories, and proofs that they stay in a convex set.

The names in ``viakappa.__all__`` are the public interface; the submodules are private. Each name is
imported on first use, from the list in ``__init__.pyi``.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
