"""The paper's algorithm and the chaos game, as a competent user writes them in Python."""

import numba
import numpy as np
import scipy.sparse


def _targets(rows: np.ndarray, n: int, cells: np.ndarray) -> list[np.ndarray]:
    """For each affine map of the unit square, the flat cell that each flat cell goes to."""
    x, y = (cells // n + 0.5) / n, (cells % n + 0.5) / n
    result = []
    for map_rows in rows:
        u, v = (
            np.clip(((a * x + b * y + c) * n).astype(np.intp), 0, n - 1) for a, b, c in map_rows
        )
        result.append(u * n + v)
    return result


def _centre(n: int) -> np.ndarray:
    nu = np.zeros(n * n)
    nu[n // 2 * n + n // 2] = 1
    return nu


def numpy_plane(rows: np.ndarray, p: np.ndarray, n: int, steps: int) -> np.ndarray:
    nu = _centre(n)
    for _ in range(steps):
        cells = np.flatnonzero(nu)
        nu = np.bincount(
            np.concatenate(_targets(rows, n, cells)), np.outer(p, nu[cells]).ravel(), n * n
        )
    return nu.reshape(n, n)


def scipy_plane(rows: np.ndarray, p: np.ndarray, n: int, steps: int) -> np.ndarray:
    """Builds the transition matrix once, column by column, and multiplies by it."""
    targets = np.column_stack(_targets(rows, n, np.arange(n * n))).astype(np.int32).ravel()
    starts = np.arange(0, targets.size + 1, len(p), dtype=np.int32)
    matrix = scipy.sparse.csc_array((np.tile(p, n * n), targets, starts), shape=(n * n, n * n))
    nu = _centre(n)
    for _ in range(steps):
        nu = matrix @ nu
    return nu.reshape(n, n)


def numpy_sparse_line(
    a: list[float], b: list[float], p: list[float], n: int, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    cells, weights = np.array([n // 2]), np.ones(1)
    for _ in range(steps):
        images = (np.outer(a, cells + 0.5) + np.array(b)[:, None] * n).astype(np.int64).ravel()
        cells, bins = np.unique(images, return_inverse=True)
        weights = np.bincount(bins, np.outer(p, weights).ravel())
    return cells, weights


def numpy_curved_gifs(n: int, steps: int) -> np.ndarray:
    """xy/4 + sin(x)/8 and cos(x)/4 + y²/8 + 1/2, over tuples in slabs that fit the cache."""
    nu = np.zeros(n)
    nu[n // 2] = 1
    for _ in range(steps):
        cells = np.flatnonzero(nu)
        y, w, mu = (cells + 0.5) / n, nu[cells], np.zeros(n)
        sines, cosines, squares = np.sin(y) / 8 * n, (np.cos(y) / 4 + 0.5) * n, y * y / 8 * n
        slab = max(1, 100_000 // len(y))
        for first in range(0, len(y), slab):
            part = slice(first, first + slab), None
            pairs = (w[part] * w).ravel()
            for p, t in (
                (0.4, y[part] * (n / 4) * y + sines[part]),
                (0.6, cosines[part] + squares),
            ):
                mu += p * np.bincount(t.astype(np.intp).ravel(), pairs, n)
        nu = mu / mu.sum()
    return nu


@numba.njit
def chaos_game(ratio: float, offsets: np.ndarray, p: np.ndarray, n: int, bins: int) -> np.ndarray:
    """The histogram of the first coordinate of an orbit of x ↦ ratio·x + offset on the unit box."""
    np.random.seed(0)  # noqa: NPY002
    totals, x, counts = np.cumsum(p), np.full(offsets.shape[1], 0.5), np.zeros(bins)
    for step in range(int(np.log(1e-6) / np.log(ratio)) * -1, n):
        draw, j = np.random.random(), 0  # noqa: NPY002
        for total in totals[:-1]:
            j += total <= draw
        for k in range(len(x)):
            x[k] = ratio * x[k] + offsets[j, k]
        if step >= 0:
            counts[min(int(x[0] * bins), bins - 1)] += 1
    return counts / n
