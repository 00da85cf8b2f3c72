"""A Helmholtz kernel integrated over Sierpinski's triangle, as in scattering by a fractal screen.

A formula gets proven digits. Cubature takes any NumPy code, without a proof.
"""

import numpy as np

import ifsfast as ifs

triangle = ifs.gallery.get("sierpinski")

r = "sqrt((x - 0.1)^2 + (y + 2)^2)"
proven = ifs.integrate(triangle, f"exp(5*I*{r})/{r}")
print(f"proven   {proven.value:.18f} within {proven.error}")

nodes, weights = ifs.cubature(triangle, 24)
distances = np.hypot(nodes[:, 0] - 0.1, nodes[:, 1] + 2)
print(f"cubature {weights @ (np.exp(5j * distances) / distances):.15f}")
