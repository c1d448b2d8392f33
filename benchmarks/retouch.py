"""Retouch: dabs of the mask, the rest of a hand-made mesh, and the promises of rings and pins."""

import time
from collections.abc import Iterator
from pathlib import Path

import common
import igl
import numpy as np
import quads_measures as measures
from fieldlift.core import PRESETS, Guide, quadrangulate, retouch, solve
from scipy.spatial import cKDTree

AUTOMATIC = PRESETS["automatic"]
COUNT, RING_COUNT = 3000, 1500
# For each mesh: dabs of each radius in quads, and how many small ones come in a row.
DABS, IN_A_ROW = {1.5: 10, 3.5: 4}, 20
# For each mesh: lone rings, pairs of rings, and remeshes with so many pins each.
RINGS, PAIRS, PINNED, PINS = 6, 4, 2, 5
# In quads: the shortest ring, and how far its loop and a pin's pole may lie from them.
SHORTEST_RING, RING_GAP, PIN_GAP = 6.0, 0.5, 0.25


def halves(faces: np.ndarray) -> np.ndarray:
    return np.r_[faces[:, :3], faces[:, [0, 2, 3]]]


def quad_side(points: np.ndarray, triangles: np.ndarray, count: int) -> float:
    return float(np.sqrt(igl.doublearea(points, triangles).sum() / 2 / count))


def dab_at(points: np.ndarray, start: tuple, pole: int, radius: float) -> np.ndarray:
    """The radius is in the edges of the pole's own quads."""
    own = start[0][start[1][(start[1] == pole).any(1)]]
    size = np.linalg.norm(own - np.roll(own, 1, 1), axis=2).mean()
    return np.linalg.norm(points - start[0][pole], axis=1) < radius * size


def dabbed(points: np.ndarray, triangles: np.ndarray, start: tuple, mask: np.ndarray) -> list[float]:
    """Cleared, the share that stays, loops, poles, the worst corner, the worst distance, and seconds."""
    began = time.perf_counter()
    result = retouch(points, triangles, start, mask=mask, **AUTOMATIC)
    seconds, end = time.perf_counter() - began, (result.vertices, result.faces)
    poles = measures.irregular_vertices(result.faces)
    folds = [measures.reflex_quads(*mesh).sum() for mesh in (start, end)]
    if mask[cKDTree(points).query(result.vertices[poles])[1]].any() or folds[1] > folds[0]:
        return [0, *[np.nan] * 5, seconds]
    if not result.is_changed:
        return [np.nan] * 7
    gone, new = ~np.isin(np.arange(len(start[1])), result.kept_faces), result.kept_faces < 0
    samples = np.r_[points, points[triangles].mean(1)]
    before, under = measures.nearest(samples, start[0], halves(start[1]))
    inside = gone[under % len(gone)]
    after = measures.nearest(samples[inside], end[0], halves(end[1]))[0]
    return [
        1,
        (result.kept_vertices >= 0).sum() / len(start[0]),
        measures.loop_length(end[1]) / measures.loop_length(start[1]),
        len(poles) - len(measures.irregular_vertices(start[1])),
        measures.angle_errors(end[0], end[1][new]).max()
        - measures.angle_errors(start[0], start[1][gone]).max(),
        (after.max() - before[inside].max()) / quad_side(points, triangles, COUNT),
        seconds,
    ]


def dabs(meshes: dict) -> str:
    rows, growths = {radius: [] for radius in DABS}, []
    for name, (points, triangles) in meshes.items():
        quads = quadrangulate(solve(points, triangles, **AUTOMATIC), COUNT)
        start, random = (quads.vertices, quads.faces), np.random.default_rng(0)
        peer = common.quadriflow(points, triangles, COUNT)
        for radius, count in DABS.items():
            for pole in random.permutation(measures.irregular_vertices(start[1]))[:count]:
                row = dabbed(points, triangles, start, dab_at(points, start, pole, radius))
                rows[radius].append([*row[:-1], row[-1] / peer.seconds if peer else np.nan])
                print(name, radius, np.round(row, 2), flush=True)
        mask = np.zeros(len(points), bool)
        for _ in range(IN_A_ROW if len(growths) < 3 else 0):
            mask |= dab_at(points, start, random.choice(measures.irregular_vertices(start[1])), min(DABS))
            result = retouch(points, triangles, start, mask=mask, **AUTOMATIC)
            start = result.vertices, result.faces
        growths += [measures.loop_length(start[1]) / measures.loop_length(quads.faces)] * bool(mask.any())
    header = [
        "Radius",
        "Cleared",
        "Stay",
        "Loop length",
        "Poles",
        "Worst corner (°)",
        "Worst distance",
        "Time",
    ]
    lines = []
    for radius, own in rows.items():
        cleared, stay, *means, ratios = np.array(own).T
        tried = f"{np.nansum(cleared):.0f} of {np.isfinite(cleared).sum()}"
        lines.append([radius, tried, np.nanmedian(stay), *map(np.nanmean, means), np.nanmedian(ratios)])
    factors = ", ".join(f"{growth:.2f}" for growth in growths)
    in_a_row = f"After {IN_A_ROW} small dabs in a row, loop length is {factors} times as great."
    return f"{common.table(header, lines)}\n\n{in_a_row}"


def cages(meshes: dict, sources: Path) -> str:
    """The third of each cage that lies furthest along its longest axis is locked, and the rest filled."""
    totals = {"Laid on the source": np.zeros(4, int), "The cage's own": np.zeros(4, int)}
    for name, (points, triangles) in common.load_folder(sources, list(meshes)).items():
        triangles = common.triangles_of(points, triangles).astype(np.int64)
        own, faces = np.asarray(meshes[name][0], float), np.array(meshes[name][1])
        heights = own[faces].mean(1)[:, np.ptp(own, axis=0).argmax()]
        used, locked = np.unique(
            faces[np.argsort(-heights, kind="stable")[: len(faces) // 3]], return_inverse=True
        )
        laid, locked = igl.point_mesh_squared_distance(own[used], points, triangles)[2], locked.reshape(-1, 4)
        for way, vertices in zip(totals, (laid, own[used]), strict=True):
            start = vertices, locked
            result = retouch(points, triangles, start, locked=True, target_faces=len(faces), **AUTOMATIC)
            made = common.triangles_of(result.vertices, result.faces)
            is_valid = measures.is_manifold(made) and measures.topology(made) == measures.topology(triangles)
            quads = np.array([face for face in result.faces if len(face) == 4])
            is_kept = np.array_equal(result.vertices[quads[: len(locked)]], vertices[locked])
            worst = measures.distances_in_quads(result.vertices, quads, points, triangles, len(faces))[1]
            folded = measures.reflex_quads(result.vertices, quads)
            shares = [own.sum() / len(quads) for own in (folded, folded[len(locked) :])]
            totals[way] += is_valid, is_kept, *(is_valid and worst <= 1 and own <= 0.002 for own in shares)
            print(name, way, len(quads), is_valid, is_kept, round(worst, 2), np.round(shares, 4), flush=True)
    rows = [[way, len(meshes), *counts.tolist()] for way, counts in totals.items()]
    return common.table(
        [
            "Locked vertices",
            "Cages",
            "Valid",
            "Locked faces identical",
            "Sound",
            "Sound but for the locked faces",
        ],
        rows,
    )


def section(points: np.ndarray, triangles: np.ndarray, place: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """The closed curve nearest to a place in which a plane through it cuts the mesh. Empty if it is open."""
    heights, tails, heads = (points - place) @ normal, triangles.ravel(), np.roll(triangles, -1, 1).ravel()
    down, up = (np.flatnonzero((sign * heights[tails] > 0) & (sign * heights[heads] < 0)) for sign in (1, -1))
    shares = heights[tails[down]] / (heights[tails[down]] - heights[heads[down]])
    cuts = points[tails[down]] + shares[:, None] * (points[heads[down]] - points[tails[down]])
    leaving = {side // 3: number for number, side in enumerate(down)}
    onward = {(heads[side], tails[side]): leaving.get(side // 3) for side in up}
    walk = [int(np.linalg.norm(cuts - place, axis=1).argmin())] if len(cuts) else [None]
    while walk[-1] is not None and (len(walk) == 1 or walk[-1] != walk[0]):
        walk.append(onward.get((tails[down[walk[-1]]], heads[down[walk[-1]]])))
    return cuts[:0] if walk[-1] is None else cuts[walk]


def random_rings(points: np.ndarray, triangles: np.ndarray, side: float, seed: int) -> Iterator[list]:
    """Lone rings, and then pairs that in turn cross and lie from a half to two quads apart."""
    random, made = np.random.default_rng(seed), 0
    while made < RINGS + PAIRS:
        place, (normal, other) = points[random.choice(triangles)].mean(0), random.normal(size=(2, 3))
        normal /= np.linalg.norm(normal)
        second = (place, other) if made % 2 else (place + normal * side * random.uniform(0.5, 2), normal)
        rings = [
            section(points, triangles, *plane) for plane in [(place, normal), second][: 1 + (made >= RINGS)]
        ]
        if all(np.linalg.norm(np.diff(ring, axis=0), axis=1).sum() > SHORTEST_RING * side for ring in rings):
            made += 1
            yield rings


def is_closed_along(vertices: np.ndarray, faces: np.ndarray, ring: np.ndarray, gap: float) -> bool:
    """Whether some closed edge loop without a pole comes within `gap` of every point of the ring."""
    onward = {(face[k - 2], face[k - 1]): face[k] for face in faces.tolist() for k in range(4)}
    poles, first = set(measures.irregular_vertices(faces).tolist()), cKDTree(vertices).query(ring[0], 6)[1]
    for edge in [edge for edge in onward if edge[0] in first]:
        loop = list(edge)
        while loop[-1] not in poles and (onward[tuple(loop[-2:])], loop[-1]) in onward:
            loop.append(onward[onward[tuple(loop[-2:])], loop[-1]])
            if loop[-2:] == loop[:2]:
                if measures.nearest(ring, vertices, np.c_[loop[:-1], loop[1:], loop[1:]])[0].max() < gap:
                    return True
                break
    return False


def promises(meshes: dict) -> str:
    totals = {kind: np.zeros(3, int) for kind in ("Lone rings", "Pairs of rings", "Pins")}
    for seed, (name, (points, triangles)) in enumerate(meshes.items()):
        side, random = quad_side(points, triangles, RING_COUNT), np.random.default_rng(seed)
        controls = [
            {"guides": [Guide(own, exact=True) for own in rings]}
            for rings in random_rings(points, triangles, side, seed)
        ]
        for _ in range(PINNED):
            vertices = random.choice(len(points), PINS, replace=False).tolist()
            controls.append({"pins": {vertex: int(random.choice([-1, 1])) for vertex in vertices}})
        for control in controls:
            field = solve(points, triangles, target_faces=RING_COUNT, **control, **AUTOMATIC)
            quads = quadrangulate(field, RING_COUNT)
            warned = any(notice.is_warning and notice.kind in control for notice in quads.notices)
            if guides := control.get("guides"):
                kind = "Lone rings" if len(guides) == 1 else "Pairs of rings"
                held = [
                    all(
                        is_closed_along(quads.vertices, quads.faces, own.points, RING_GAP * side)
                        for own in guides
                    )
                ]
            else:
                kind, (gaps, nearest) = "Pins", cKDTree(quads.vertices).query(points[list(control["pins"])])
                edges = np.bincount(quads.faces.ravel())[nearest]
                held = (gaps < PIN_GAP * side) & (edges == 4 - np.array(list(control["pins"].values())))
            totals[kind] += len(held), sum(held), (len(held) - sum(held)) * (not warned)
            print(name, kind, list(held), warned, flush=True)
    rows = [[kind, *counts.tolist()] for kind, counts in totals.items()]
    return common.table(["Control", "Tried", "Held", "Missed with no warning"], rows)


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--part", choices=["dabs", "cages", "promises"], required=True)
    parser.add_argument("--sources", type=Path, help="for cages: a folder with a sculpt of each, by its name")
    given = parser.parse_args()
    meshes = common.load_folder(given.folder, given.only)
    if given.part == "cages":
        text = cages(meshes, given.sources or parser.error("cages needs --sources"))
    else:
        meshes = {
            name: (np.asarray(points, float), common.triangles_of(points, faces).astype(np.int64))
            for name, (points, faces) in meshes.items()
        }
        text = dabs(meshes) if given.part == "dabs" else promises(meshes)
    common.publish(f"retouch-{given.part}", text, write=not given.no_write, timed=given.part == "dabs")


if __name__ == "__main__":
    main()
