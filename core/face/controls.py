"""The rules that make a face's guides, mask and density from its landmarks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..field.rules.guides import MAX_RINGS, Guide, read_guides
from ..field.rules.sides import distances_outside
from ..solver.settings import Settings
from ..solver.workspace import Workspace
from ..support.arrays import Floats, norm, normalized
from ..support.errors import FieldliftError
from ..support.progress import SILENT
from ..surface.repair.polygons import Faces
from ..surface.surface import Surface
from .contours import beyond_balls, evened, outline, shortest_path
from .landmarks import Landmarks, nearest
from .openings import View, opening_loops

NAMES = ("Eye", "Other Eye", "Mouth", "Both Eyes", "Nose and Mouth")
DEFAULT_RINGS = 2
# As shares of an opening's width: how far its edges arch where the shape shows none, and at most.
EYE_ARCH, MOUTH_ARCH = (0.16, 0.5), (0.0, 0.3)
# The loop round both eyes keeps this share of an eye's width from it, within these shares of the way from
# the eye to the nose.
EYE_ROOM, EYE_ROOM_BOUNDS = 0.55, (0.2, 0.4)
# The loop round the mouth keeps this share of the way to the chin from its corners, and goes this share of
# the way from the nose to the eyes.
MOUTH_ROOM, NOSE_ROOM = 0.5, 0.62
# As shares of an eye's room: the room at the bridge of the nose, and that between the two large loops.
BRIDGE_ROOM, BETWEEN = 0.8, 0.4
# The lids and the lips take this share of their room.
MASKED = 0.55
# The density of the lids and lips, of the rest of the face, and of all else.
FINEST, FINE, NEUTRAL = 1.0, 0.75, 0.5
# A closed loop has four poles inside it. Each needs a vertex of the source, and room from the others.
FEWEST_INSIDE = 14
# In the source's triangles: a narrower loop has no clear inside.
NARROWEST = 1.5
TOO_COARSE = "The mesh has too few vertices at the eyes or the mouth to hold their loops. Subdivide it."


@dataclass(frozen=True, eq=False)
class FaceControls:
    """`guides`, `mask` and `density` are keywords of `solve` and `retouch`. Each guide has a name."""

    guides: list[Guide]
    mask: Floats
    density: Floats
    names: tuple[str, ...] = NAMES

    def mask_over(self, painted: Floats | None) -> Floats:
        return self.mask if painted is None else np.maximum(painted, self.mask)

    def density_over(self, painted: Floats | None) -> Floats:
        """What was painted stays, but where the face asks for more."""
        if painted is None:
            return self.density
        return np.where(self.density > NEUTRAL, np.maximum(painted, self.density), painted)


def face_controls(
    vertices: ArrayLike,
    faces: Faces,
    points: Mapping[str, ArrayLike],
    *,
    rings: int = DEFAULT_RINGS,
    open_eyes: bool = False,
    open_mouth: bool = False,
) -> FaceControls:
    """Loops round the eyes and the mouth, a mask on the lids and lips, and finer quads for them.

    `points` has eye_inner, eye_outer, mouth_corner, nose and chin. The other side is their mirror image,
    unless other_eye_inner, other_eye_outer and other_mouth_corner give it. The loop on each edge of the
    lids and lips has `rings` more round it, and may be opened as a hole.
    """
    if rings not in range(MAX_RINGS + 1):
        raise FieldliftError(f"rings must be a whole number from 0 to {MAX_RINGS}, not {rings!r}.")
    workspace = Workspace.of(vertices, faces, Settings(), SILENT)
    surface, mesh = workspace.surface, workspace.surface.mesh
    marks = Landmarks.read(surface, points)
    openings, distances = zip(*(_roomy(workspace, loops) for loops in _openings(surface, marks)), strict=True)
    *eyes, mouth = openings
    to_nose = min(norm(eye - marks.nose).min() for eye in eyes)
    width = norm(marks.eye_outer - marks.eye_inner).mean()
    eye_room = float(np.clip(EYE_ROOM * width, *(share * to_nose for share in EYE_ROOM_BOUNDS)))
    mouth_room = MOUTH_ROOM * float(norm(mouth - marks.chin).min())

    both_eyes = beyond_balls(mesh.vertices, _eye_balls(surface, marks, eyes, eye_room))
    muzzle = beyond_balls(mesh.vertices, _muzzle_balls(marks, mouth, mouth_room, NOSE_ROOM * to_nose))
    muzzle = np.maximum(muzzle, BETWEEN * eye_room - both_eyes)
    guides = [
        Guide(surface.to_world(np.r_[loop, loop[:1]]), exact=True, rings=rings, hole=bool(is_open))
        for loop, is_open in zip(openings, (open_eyes, open_eyes, open_mouth), strict=True)
    ]
    guides += [_large_loop(surface, marks, levels) for levels in (both_eyes, muzzle)]

    mask = np.zeros(len(mesh.vertices))
    density = np.interp(np.minimum(both_eyes, muzzle) / eye_room, [0, 1], [FINE, NEUTRAL])
    for loop, outside, room in zip(openings, distances, (eye_room, eye_room, mouth_room), strict=True):
        # The inside stays free, for the poles that a closed loop needs there.
        away = outside / room
        # Along edges a distance zigzags, and through the air it reaches the inside of a cheek.
        near = np.flatnonzero(np.abs(away) < 3)
        gaps = np.maximum(cKDTree(loop).query(mesh.vertices[near])[0] / room, np.abs(away[near]) / 1.4)
        mask[near[(away[near] > 0) & (gaps < MASKED)]] = 1
        density[near] = np.maximum(density[near], np.interp(gaps, [MASKED, 1.5], [FINEST, NEUTRAL]))
    density = np.round(np.where(mesh.parts == marks.part, density, NEUTRAL), 2)
    places = surface.mesh_vertex
    return FaceControls(
        read_guides(guides),
        np.where(places < 0, 0, mask[places]),
        np.where(places < 0, NEUTRAL, density[places]),
    )


def _openings(surface: Surface, marks: Landmarks) -> list[Iterator[Floats]]:
    """The loops to choose from, for both eyes and the mouth."""
    mesh = surface.mesh
    own = mesh.parts[mesh.faces[:, 0]] == marks.part
    triangles, centroids = mesh.vertices[mesh.faces[own]], mesh.centroids[own]
    areas = mesh.normals[own] * mesh.areas[own, None]

    def facing(point: Floats, reach: float) -> Floats:
        distances = norm(centroids - point)
        return normalized(areas[distances <= max(reach, distances.min())].sum(0))

    # An open mesh may face either way, but its nose stands out.
    middle = marks.mouth_corner.mean(0)
    behind = (middle + marks.eye_outer.mean(0)) / 2
    outwards = (
        np.sign(facing(marks.nose, float(norm(marks.nose - middle)) / 2) @ (marks.nose - behind)) or 1.0
    )
    loops = []
    for corners in np.stack([marks.eye_inner, marks.eye_outer], 1):
        forward = outwards * facing(corners.mean(0), float(norm(corners[1] - corners[0])))
        loops.append(opening_loops(View(triangles, corners, forward), *EYE_ARCH))

    # The lips meet between the nose and the chin, level with the corners unless those lie far back.
    rise = marks.nose - marks.chin
    front = marks.chin + np.clip((middle - marks.chin) @ rise / (rise @ rise), 0.3, 0.7) * rise
    view = View(triangles, marks.mouth_corner, front - middle)
    bulge = float((nearest(surface, marks.part, front[None])[0][0] - middle) @ view.axes[2]) / view.width
    most = min(MOUTH_ARCH[1], 0.3 * float(norm(rise)) / view.width)
    loops.append(opening_loops(View(triangles, view.corners, view.forward, bulge), MOUTH_ARCH[0], most))
    return [(nearest(surface, marks.part, loop)[0] for loop in own) for own in loops]


def _roomy(workspace: Workspace, loops: Iterator[Floats]) -> tuple[Floats, Floats]:
    """The first loop with enough vertices inside it for its poles, and how far outside it each vertex is."""
    mesh, target = workspace.surface.mesh, workspace.finder.target
    for loop in loops:
        none = np.zeros(len(loop))
        triangle = np.sqrt(2 * np.median(mesh.areas[target.nearest(loop, loop, none, none)[1]]))
        if norm(loop[len(loop) // 4] - loop[-len(loop) // 4]) > NARROWEST * triangle:
            distances = distances_outside(mesh, target, loop)
            if (distances < 0).sum() >= FEWEST_INSIDE:
                return loop, distances
    raise FieldliftError(TOO_COARSE)


def _balls(centers: Floats, radius: float) -> Floats:
    return np.c_[centers, np.full(len(centers), radius)]


def _eye_balls(surface: Surface, marks: Landmarks, eyes: list[Floats], room: float) -> Floats:
    """Round each eye, and along the way between them over the bridge of the nose."""
    mesh = surface.mesh
    own = np.flatnonzero(mesh.parts == marks.part)
    start, end = own[cKDTree(mesh.vertices[own], balanced_tree=False).query([eye[0] for eye in eyes])[1]]
    bridge = evened(mesh.vertices[shortest_path(mesh, start, end)], False, 3, 24)
    return np.r_[_balls(np.concatenate(eyes)[::2], room), _balls(bridge, BRIDGE_ROOM * room)]


def _muzzle_balls(marks: Landmarks, mouth: Floats, room: float, nose_room: float) -> Floats:
    """Round the nose, the lips and down to the chin, with all that lies between those."""
    lip = mouth[norm(mouth - marks.chin).argmin()]
    ends = np.c_[[marks.nose, lip, *marks.mouth_corner], [nose_room, norm(lip - marks.chin), room, room]]
    between = [np.linspace(first, last, 12) for first, last in combinations(ends, 2)]
    return np.concatenate([_balls(mouth[::2], room), *between])


def _large_loop(surface: Surface, marks: Landmarks, levels: Floats) -> Guide:
    """It is open only where it runs off the mesh."""
    points, closes = outline(surface.mesh, levels, surface.mesh.parts == marks.part)
    if len(points) < 4:
        raise FieldliftError(TOO_COARSE)
    for _ in range(3):
        points = nearest(surface, marks.part, evened(points, closes, 1.5))[0]
    return Guide(surface.to_world(np.r_[points, points[: int(closes)]]), exact=True)
