"""An analysis script: which sets do these systems keep?"""

import numpy as np

import viakappa as vk

# Hénon's quadrilateral traps the map at a = 1.4, but not at 1.38, although its corners stay in.
quadrilateral = vk.load_example_set("henon_quadrilateral")
for a in (1.4, 1.38):
    print(vk.check_invariance("henon", quadrilateral, params={"a": a}))

# Bisect for the smallest invariant ellipsoid 28 x² + 10 y² + 10 (z − 56)² ≤ C of the Lorenz flow.
leaks, holds = 30_000.0, 40_000.0
while holds - leaks > 10:
    level = (leaks + holds) / 2
    result = vk.check_invariance("lorenz", vk.Ellipsoid([0, 0, 56], np.diag([28, 10, 10]) / level))
    if result.status == "undecided":
        break
    leaks, holds = (leaks, level) if result else (level, holds)
print(f"The ellipsoid leaks at C = {leaks:.0f}, and is proved invariant at C = {holds:.0f}.")

# From which states can a bounded force keep a disturbed cart within its limits for ever?
cart = vk.LinearMap(A=[[1, 1], [0, 1]], B=[0.5, 1], E=np.eye(2))
inputs = {"control": {"u": vk.Box(-1, 1)}, "disturbance": {"w": vk.Box([-0.1, -0.1], 0.1)}}
kernel = vk.maximal_invariant_set(cart, "abs(x0) <= 5; abs(x1) <= 5", **inputs)
print(kernel)
assert vk.check_invariance(cart, kernel.set, **inputs)
