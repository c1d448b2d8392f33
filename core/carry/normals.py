"""Custom normals on the quads, so that they shade as the source does.

A corner cannot just take the normal under it: on a narrow bevel, that would tilt the whole side. So each
quad is shaded as the source is inside it, and then its corners agree with their neighbours where they can.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats, connected_labels, cross, dot, norm, normalized, pair_keys, sum_by
from ..surface.mesh import pair_equal_keys
from .carrier import Carrier
from .source import NEXT, SourceMesh

# Unit normals that are closer than this, about two degrees, look the same.
SAME = 0.035
# Programs weigh faces differently for a smooth normal. That moves it by less than this share of the bend.
WEIGHING = 0.6
# Normals are designed if this share of the area has others than smooth shading gives.
DESIGNED_SHARE = 0.05
# Two quads meet smoothly if their normals there differ by less than this many times their spreads.
SMOOTH_JOIN = 2.0


def are_designed(source: SourceMesh, normals: ArrayLike) -> bool:
    """Whether these corner normals say more than which edges are sharp. Most importers' do not."""
    rows, (_, own, other) = normalized(source.corner_rows(normals)), source.joins
    is_joined = norm(rows[own] - rows[other]) < SAME
    fans = connected_labels(own[is_joined], other[is_joined], len(rows))[source.corners].ravel()
    points = source.points[source.triangles]
    sides = points[:, NEXT] - points
    facings = cross(sides[:, 0], sides[:, 1])
    areas, facings = norm(facings).repeat(3), normalized(facings).repeat(3, 0)
    angles = np.arctan2(areas, -dot(sides, sides[:, [2, 0, 1]]).ravel())
    smooth = normalized(sum_by(fans, angles[:, None] * facings, len(rows)))[fans]
    bends = np.bincount(fans, angles * norm(facings - smooth)) / np.maximum(np.bincount(fans, angles), 1e-30)
    differs = norm(rows[source.corners.ravel()] - smooth) > np.maximum(SAME, WEIGHING * bends[fans])
    return bool(areas[differs].sum() > DESIGNED_SHARE * areas.sum())


def quad_normals(carrier: Carrier, normals: ArrayLike) -> Floats:
    """(Q, 4, 3) from a normal for each corner of the source's polygons."""
    faces, inside = carrier.quads.faces, normalized(carrier.halfway_values(normals))
    middles = inside.mean(axis=1, keepdims=True)
    guesses = normalized(middles + inside - inside[:, [2, 3, 0, 1]]).reshape(-1, 3)
    spreads = norm(inside - middles).max(axis=1).repeat(4)
    following = np.roll(np.arange(faces.size, dtype=np.int64).reshape(-1, 4), -1, axis=1).ravel()
    partners = pair_equal_keys(pair_keys(faces.ravel(), faces.ravel()[following], faces.max() + 1))[0]
    own = np.flatnonzero(partners >= 0)
    other = following[partners[own]]
    is_smooth = norm(guesses[own] - guesses[other]) < SAME + SMOOTH_JOIN * (spreads[own] + spreads[other])
    fans = connected_labels(own[is_smooth], other[is_smooth], faces.size)
    # The evenest quads count most, so a flat side stays flat, and a bevel beside it takes up the turn.
    weights = 1 / (spreads + SAME / 100) ** 2
    return normalized(sum_by(fans, weights[:, None] * guesses, faces.size))[fans].reshape(-1, 4, 3)
