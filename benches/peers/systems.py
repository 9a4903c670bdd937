"""Stiffness matrices, with the points and forces of the nodes that are not clamped."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

System = tuple[Any, Any, Any]


def stiffness(young: float, poisson: float, gradients: list[list[Any]]) -> Any:
    """From the integrals of one shape function's slope along i times another's along j."""
    lam, mu = young * poisson / (1 + poisson) / (1 - 2 * poisson), young / 2 / (1 + poisson)
    unit = np.eye(3)

    def moduli(i: int, j: int) -> Any:
        outer = np.outer(unit[i], unit[j])
        return sp.coo_matrix(lam * outer + mu * outer.T + mu * (i == j) * unit)

    pairs = [(i, j) for i in range(3) for j in range(3)]
    return sum(sp.kron(gradients[i][j], moduli(i, j), format="csr") for i, j in pairs)


def block(level: int) -> System:
    """The paper's, in hexahedra."""
    size, cells = (2, 1, 1), [math.ceil(k * 2 ** (level / 2)) for k in (4, 2, 2)]

    def line(axis: int, left: bool, right: bool) -> Any:
        """Integrals along one axis of two hat functions, each differentiated or not."""
        n = cells[axis]
        h = size[axis] / n
        slope = sp.diags([-1, 1], [0, 1], (n, n + 1)) / h
        mean = sp.diags([0.5, 0.5], [0, 1], (n, n + 1))
        exact = 0 if left or right else h**3 / 12 * slope.T @ slope
        whole = h * (slope if left else mean).T @ (slope if right else mean) + exact
        return whole.tocsr()[axis == 0 :, axis == 0 :]

    def gradients(i: int, j: int) -> Any:
        x, y, z = (line(d, d == i, d == j) for d in range(3))
        return sp.kron(sp.kron(x, y), z, format="csr")

    sides = list(enumerate(zip(size, cells)))
    axes = [np.linspace(0, s, n + 1)[d == 0 :] for d, (s, n) in sides]
    share = [np.r_[0.5, np.ones(n - 1), 0.5][d == 0 :] * s / n for d, (s, n) in sides]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), -1)
    force = np.zeros_like(points)
    force[:, :, -1, 2] = -np.outer(share[0], share[1])
    force[-1, :, :, 0] = -0.2 * np.outer(share[1], share[2])
    matrix = stiffness(70, 0.334, [[gradients(i, j) for j in range(3)] for i in range(3)])
    return matrix, points, force


def shoe(path: str) -> System:
    """From arrays of points, of Gmsh's tet10 cells with straight edges, and of the lid's faces."""
    arrays = np.load(path)
    points, cells, lid = arrays["points"], arrays["cells"], arrays["lid"]
    edges = points[cells[:, 1:4]] - points[cells[:, :1]]
    volumes, inverse = np.linalg.det(edges) / 6, np.linalg.inv(edges).transpose(0, 2, 1)
    linear = np.concatenate([-inverse.sum(1, keepdims=True), inverse], 1)
    # At each of the four points of the rule that is exact for these cells.
    weights = (np.eye(4) / 5**0.5 + (5 - 5**0.5) / 20)[:, None, :, None]
    a, b = [0, 1, 2, 3, 3, 3], [1, 2, 0, 0, 2, 1]
    midsides = 4 * (weights[:, :, a] * linear[:, b] + weights[:, :, b] * linear[:, a])
    slopes = np.concatenate([(4 * weights - 1) * linear, midsides], 2)
    # Sorted along the shoe, neighbours lie close in memory and each rank has one end.
    free = np.flatnonzero(points[:, 0] > 1e-9)
    free = free[np.lexsort(np.round(points[free] / 1.5).T[::-1])]
    places = np.repeat(cells, 10, 1).ravel(), np.tile(cells, 10).ravel()

    def gradients(i: int, j: int) -> Any:
        own = np.einsum("c,qca,qcb->cab", volumes / 4, slopes[..., i], slopes[..., j])
        return sp.csr_matrix((own.ravel(), places))[free][:, free]

    sides = points[lid[:, 1:3]] - points[lid[:, :1]]
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2
    force = np.zeros_like(points)
    np.add.at(force[:, 2], lid[:, 3:], -120 * areas[:, None] / 3)
    matrix = stiffness(210e3, 0.3, [[gradients(i, j) for j in range(3)] for i in range(3)])
    return matrix, points[free], force[free]
