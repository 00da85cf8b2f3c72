"""A Helmholtz kernel integrated over Sierpinski's triangle, as in scattering by a fractal screen.

The grid gives a few digits and a proof. Cubature gives all the digits, without one.
"""

import numpy as np

import ifsfast as ifs

triangle = ifs.gallery.get("sierpinski")

r = "sqrt((x - 0.1)^2 + (y + 2)^2)"
proven = ifs.integrate(ifs.solve(triangle, tol=2e-4), f"exp(5*I*{r})/{r}")
print(f"grid     {proven.value:.15f} within {proven.error:.1e}")

nodes, weights = ifs.cubature(triangle, 24)
distances = np.hypot(nodes[:, 0] - 0.1, nodes[:, 1] + 2)
print(f"cubature {weights @ (np.exp(5j * distances) / distances):.15f}")
