"""How large the quads should be at each vertex."""

import numpy as np
from scipy import sparse

from ...support.arrays import Floats, cross, norm
from ...support.linear.factors import factorize
from ...surface.detail.grading import graded, quad_count, stiffness_matrix
from ...surface.mesh import TriangleMesh
from ..sheet.sheet import Sheet

# The largest step from one quad to the next, in radians, round a tube or a tip.
MAX_BEND = 0.8
GRADING = 0.35
# Features may ask for quads down to this share of the usual size.
SMALLEST, SMALLEST_AT_HOLES, SMALLEST_ADAPTIVE = 0.2, 0.4, 0.8
MAX_GROWTH = 2.5
# The working mesh follows the quads' size, within what these numbers of quads would give.
WORKING_QUADS = (1500, 4000)
FINE_ENOUGH = 0.015


def bending_radii(sheet: Sheet, reach: float) -> Floats:
    """The radius of the tube that the surface resembles when it is blurred over `reach`.

    It is read from the area that blurring takes away, which noise hardly changes. Features stay put.
    """
    mesh = sheet.mesh
    stiffness = reach**2 * stiffness_matrix(mesh)
    mass = mesh.vertex_areas + 1e6 * reach**2 * (sheet.feature_degree > 0)
    blur = factorize(sparse.diags(mass) + stiffness)
    a, b, c = np.ascontiguousarray(blur(mass[:, None] * mesh.vertices)).take(mesh.faces.T, 0)
    areas = np.c_[norm(cross(b - a, c - a)) / 2, mesh.areas]
    if sheet.features.any():
        blur = factorize(sparse.diags(mesh.vertex_areas) + stiffness)
    after, before = blur(mesh.face_to_vertex @ areas).T
    return reach / np.sqrt(np.maximum(before / np.maximum(after, 1e-9 * before) - 1, 1e-6))


def rim_lengths(mesh: TriangleMesh) -> Floats:
    """The length of the boundary loop through each vertex, and infinity inside."""
    rims = np.full(len(mesh.vertices), np.inf)
    if len(mesh.boundary):
        loops = mesh.boundary_loops
        rims[mesh.tail[mesh.boundary]] = np.bincount(loops, mesh.lengths.ravel()[mesh.boundary])[loops]
    return rims


def finest_spacing(mesh: TriangleMesh) -> Floats:
    """The longest working edges that leave each hole and each part enough of them."""
    # An open part needs few, as it has no volume to keep.
    is_open = np.bincount(mesh.parts, mesh.on_boundary)[mesh.parts] > 0
    return np.minimum(rim_lengths(mesh) / 10, np.sqrt(mesh.part_areas / np.where(is_open, 8, 40)))


def with_sizes(sheet: Sheet, fineness: float, target: float) -> Sheet:
    """Shrink the painted sizes at tubes, holes and small parts, and grow the rest to make up.

    `fineness` is the working mesh's edge length, in quads.
    """
    mesh, painted = sheet.mesh, sheet.data.size
    # Adaptive sizes have taken the tubes into account already.
    is_adaptive = sheet.options.adaptive
    limits = np.maximum(
        MAX_BEND * sheet.data.radius, (SMALLEST_ADAPTIVE if is_adaptive else SMALLEST) * painted
    )
    limits = np.minimum(limits, np.maximum(rim_lengths(mesh) / 6, SMALLEST_AT_HOLES * painted))
    flat = np.bincount(mesh.parts, mesh.on_boundary)[mesh.parts] > 0
    limits = np.minimum(limits, np.sqrt(mesh.part_areas / np.where(flat, 5, 24)))
    limits = graded(mesh, np.minimum(limits, MAX_GROWTH * painted), GRADING)
    growth = 1.0
    for _ in range(10):
        # When quads are scarce, the features give up some of theirs too.
        sizes = np.minimum(limits * max(growth, 1) ** 0.6, growth * painted)
        growth = min(growth * np.sqrt(quad_count(mesh, sizes) / target), MAX_GROWTH)
    spacing = np.maximum(fineness * sizes, np.minimum(0.7 * sizes, FINE_ENOUGH))
    spacing = np.minimum(spacing, finest_spacing(mesh))
    return sheet.with_data(size=sizes, spacing=graded(mesh, spacing, 0.7))
