"""Writes cases/branches.stl: a made-up artery in millimetres, with a fork, a side branch and a sac, open at its ends.

pip install numpy; python tools/branches.py
"""

import itertools
import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]

STEP = 0.5
LOW, HIGH = np.array([-16.0, -14.0, -8.0]), np.array([17.0, 14.0, 9.0])
# Each row is a point of a centreline and the radius there. Every branch leaves through a side of the box.
CENTRELINES = [
    [(-20, 0, 0, 3.0), (-9, 0, 0, 3.0), (0, 0, 0, 2.9)],
    [(0, 0, 0, 2.6), (5, 4.5, -0.5, 2.4), (11, 7, -1, 2.2), (21, 7.3, -1, 2.2)],
    [(0, 0, 0, 2.4), (4.5, -4.5, 0, 2.1), (10, -7, -0.5, 1.9), (21, -7.4, -0.5, 1.9)],
    [(-8, 0, 0, 1.7), (-6.5, -6, 0, 1.55), (-6, -18, 0, 1.55)],
    [(3, 0, 1, 1.8), (6.5, 0, 3.2, 3.3)],
]


def level(points: Points) -> Points:
    """Negative inside. The parts blend smoothly."""
    total = np.zeros(points.shape[:-1])
    for line in CENTRELINES:
        distance = np.full(points.shape[:-1], np.inf)
        for start, end in itertools.pairwise(np.array(line, dtype=float)):
            along = end[:3] - start[:3]
            share = ((points - start[:3]) @ along / (along @ along)).clip(0, 1)
            nearest = start + share[..., None] * (end - start)
            distance = np.minimum(distance, np.linalg.norm(points - nearest[..., :3], axis=-1) - nearest[..., 3])
        total += np.exp(-2.5 * distance)
    return np.asarray(-np.log(total) / 2.5)


def onto_surface(points: Points) -> Points:
    for _ in range(4):
        slope = np.stack([level(points + 1e-4 * axis) - level(points - 1e-4 * axis) for axis in np.eye(3)], -1) / 2e-4
        points = points - slope * (level(points) / (slope * slope).sum(-1))[..., None]
    return points


def triangles() -> Points:
    """A quadrilateral joins the four cubes round each edge of the grid that crosses the surface."""
    grid = np.stack(np.meshgrid(*(np.arange(a, b + STEP / 2, STEP) for a, b in zip(LOW, HIGH)), indexing="ij"), -1)
    inside, faces = level(grid) < 0, []
    for axis in range(3):
        along, first, second = np.roll(np.eye(3), -axis, axis=0) * STEP / 2
        for index in np.argwhere(np.diff(inside, axis=axis)):
            middle = grid[tuple(index)] + along
            ring = [middle - first - second, middle + first - second, middle + first + second, middle - first + second]
            if all(((corner > LOW) & (corner < HIGH)).all() for corner in ring):
                a, b, c, d = ring if inside[tuple(index)] else ring[::-1]
                faces += [[a, b, c], [a, c, d]]
    return onto_surface(np.array(faces))


def main() -> None:
    records = [struct.pack("<12fH", 0, 0, 0, *corners.ravel(), 0) for corners in triangles()]
    header = b"A made-up branched artery, in mm".ljust(80) + struct.pack("<I", len(records))
    (Path(__file__).parent.parent / "cases/branches.stl").write_bytes(header + b"".join(records))


if __name__ == "__main__":
    main()
