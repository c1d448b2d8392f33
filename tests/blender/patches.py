"""A flat result with every kind of data, fills of it that are built by hand, and exact pictures of it."""

import bmesh
import bpy
import numpy as np
import studio
import zoo
from fieldlift.core.surface.detail.nearest import closest_weights
from fieldlift.core.surface.repair.polygons import Polygons
from fieldlift.operators.base import begin_on
from fieldlift.scene.data.outputs.links import link
from fieldlift.scene.data.retouch.patch import Patch
from fieldlift.scene.work.tasks.patching import Pair, prepared

CELLS = 12
# For each type of attribute: the name of its value, and how many numbers that has.
KINDS = {
    "FLOAT": ("value", 1),
    "FLOAT2": ("vector", 2),
    "FLOAT_VECTOR": ("vector", 3),
    "FLOAT_COLOR": ("color", 4),
    "BYTE_COLOR": ("color", 4),
    "QUATERNION": ("value", 4),
    "INT": ("value", 1),
    "INT8": ("value", 1),
    "INT32_2D": ("value", 2),
    "BOOLEAN": ("value", 1),
}
DOMAINS = {"POINT": "vertices", "EDGE": "edges", "FACE": "polygons", "CORNER": "loops"}


def flat_pair():
    """A unit square of triangles, and a grid of quads on it, which is active."""
    source = studio.add(*zoo.grid(20, 20), name="Source")
    result = studio.add(*zoo.grid(CELLS, CELLS, quads=True), name="Quads")
    link(result, source)
    return source, result


def ramp(points):
    """Interpolation gives this back exactly."""
    return 0.1 + 0.5 * points[..., 0] + 0.3 * points[..., 1]


def corner_points(obj):
    return studio.positions(obj)[[loop.vertex_index for loop in obj.data.loops]]


def middles(obj):
    return np.array([face.center for face in obj.data.polygons])


def corner_middles(obj):
    return middles(obj).repeat([face.loop_total for face in obj.data.polygons], axis=0)


def read(obj, name):
    attribute = obj.data.attributes[name]
    key = KINDS.get(attribute.data_type, ("value",))[0]
    return np.array([getattr(item, key) for item in attribute.data])


def add_smooth_data(obj):
    """Data that `assert_smooth` can check anywhere. The UV map and the materials part at x = 0.5."""
    points, is_right = studio.positions(obj), corner_middles(obj)[:, 0] > 0.5
    studio.set_values(obj, "heat", "FLOAT", "POINT", ramp(points))
    colours = np.repeat(ramp(corner_points(obj)), 4)
    studio.set_values(obj, "paint", "FLOAT_COLOR", "CORNER", colours, "color")
    obj.data.uv_layers.new(name="UV").uv.foreach_set(
        "vector", (corner_points(obj)[:, :2] + 5 * is_right[:, None]).ravel()
    )
    for name in ("Left", "Right"):
        obj.data.materials.append(bpy.data.materials.get(name) or bpy.data.materials.new(name))
    obj.data.polygons.foreach_set("material_index", (middles(obj)[:, 0] > 0.5).astype(np.int32))
    for edge in obj.data.edges:
        edge.use_seam = np.allclose(points[list(edge.vertices), 0], 0.5)
    group = obj.vertex_groups.new(name="Bone")
    for vertex, weight in enumerate(ramp(points)):
        group.add([vertex], weight, "REPLACE")
    obj.shape_key_add(name="Basis")
    obj.shape_key_add(name="Lift").points.foreach_set(
        "co", (points + np.outer(ramp(points), [0, 0, 1])).ravel()
    )


def assert_smooth(obj, tolerance=1e-5):
    points, is_right = studio.positions(obj), np.array([one.material_index for one in obj.data.polygons]) == 1
    used = np.unique([loop.vertex_index for loop in obj.data.loops])
    basis, lift = (np.array([one.co for one in key.points]) for key in obj.data.shape_keys.key_blocks)
    assert np.array_equal(basis, points)
    for values in (read(obj, "heat"), studio.weights(obj, "Bone"), (lift - basis)[:, 2]):
        assert np.allclose(values[used], ramp(points)[used], atol=tolerance)
    assert np.allclose(read(obj, "paint")[:, 0], ramp(corner_points(obj)), atol=tolerance)
    offsets = middles(obj)[:, 0] - 0.5
    assert (is_right == (offsets > 0))[np.abs(offsets) > 0.6 / CELLS].all()
    is_right = is_right.repeat([face.loop_total for face in obj.data.polygons])
    assert np.allclose(read(obj, "UV"), corner_points(obj)[:, :2] + 5 * is_right[:, None], atol=tolerance)


def add_noisy_data(obj):
    """Random values of every type on every domain."""
    random, mesh = np.random.default_rng(0), obj.data
    for domain, elements in DOMAINS.items():
        count = len(getattr(mesh, elements))
        for kind, (key, width) in KINDS.items():
            values = random.random(count * width)
            values = (
                values > 0.5
                if kind == "BOOLEAN"
                else (100 * values).astype(np.int32)
                if "INT" in kind
                else values
            )
            studio.set_values(obj, f"{kind} {domain}", kind, domain, values.tolist(), key)
    edited = bmesh.new()
    edited.from_mesh(mesh)
    words, uvs = edited.faces.layers.string.new("words"), edited.loops.layers.uv.new("Pinned")
    for face in edited.faces:
        face[words] = str(face.index).encode()
        for loop in face.loops:
            loop[uvs].uv, loop[uvs].pin_uv = random.random(2), random.random() > 0.5
    edited.to_mesh(mesh)
    studio.set_values(obj, "crease_edge", "FLOAT", "EDGE", random.random(len(mesh.edges)))


def picture(obj):
    """All that is stored on each vertex, edge, face and corner, under a name that only its place gives it."""
    mesh = obj.data
    at = [tuple(vertex.co) for vertex in mesh.vertices]
    rings = [tuple(at[one] for one in face.vertices) for face in mesh.polygons]
    names = {
        "POINT": [("POINT", one) for one in at],
        "EDGE": [("EDGE", *(at[one] for one in edge.vertices)) for edge in mesh.edges],
        "FACE": [("FACE", *ring) for ring in rings],
        "CORNER": [("CORNER", *ring, one) for ring in rings for one in ring],
    }
    found = {name: {} for some in names.values() for name in some}
    for attribute in mesh.attributes:
        if not attribute.name.startswith((".corner_", ".edge_verts", "custom_normal", "fieldlift_density")):
            for name, value in zip(names[attribute.domain], read(obj, attribute.name).tolist(), strict=True):
                # Blender adds and drops attributes that are all zero as it changes modes.
                found[name] |= {attribute.name: value} if value else {}
    for name, vertex in zip(names["POINT"], mesh.vertices, strict=True):
        found[name]["weights"] = sorted((one.group, one.weight) for one in vertex.groups)
        for key in mesh.shape_keys.key_blocks if mesh.shape_keys else ():
            found[name][key.name] = tuple(key.points[vertex.index].co)
    return found


def assert_kept(before, after, is_outside):
    """Whatever lies wholly on vertices that are outside is as it was."""
    names = [name for name in before if is_outside(np.array(name[1:])).all()]
    assert {name[0] for name in names} == set(DOMAINS)
    assert [name for name in names if after.get(name) != before[name]] == []


def is_outside(points, low=3, high=9):
    return (np.abs(points[:, :2] * CELLS - (low + high) / 2) > (high - low) / 2 + 1e-4).any(axis=1) | (
        np.abs(points[:, 2]) > 0.5
    )


def refilled(pair, low=3, high=9, jitter=0.3, shapes="quads"):
    """The square of cells from `low` to `high` as a new grid, whose inner vertices are moved at random."""
    cage, random = pair.cage, np.random.default_rng(1)
    old = [one.tolist() for one in np.split(cage.polygons.corners, cage.polygons.starts[1:])]
    kept_faces = [
        n for n, ring in enumerate(old) if is_outside(cage.positions[ring].mean(0)[None], low, high)
    ]
    kept = np.unique(np.concatenate([old[n] for n in kept_faces]))
    places, quads = zoo.grid(high - low, high - low, quads=True)
    places = (low + places * (high - low)) * [1, 1, 0] / CELLS
    gaps = np.linalg.norm(places[:, None] - cage.positions[kept], axis=2)
    is_new = gaps.min(axis=1) > 1e-5
    numbers = np.where(is_new, len(kept) + np.cumsum(is_new) - 1, gaps.argmin(axis=1))
    places[:, :2] += random.uniform(-jitter, jitter, (len(places), 2)) / CELLS
    new = numbers[quads].tolist()
    if shapes == "mixed":
        (a, b, c, d), (_, _, e, f), (g, h, i, j) = new[7], new[8], new[9]
        new[7:10] = [a, b, c, e, f, d], [g, h, i], [g, i, j]
    rings = [np.searchsorted(kept, old[n]).tolist() for n in kept_faces] + new
    points = np.r_[cage.positions[kept], places[is_new]].astype(np.float32)
    triangles = pair.request.shape.positions[pair.request.shape.polygons.corners.reshape(-1, 3)].astype(float)

    def under(spots):
        near = np.argsort(np.linalg.norm(spots[:, None] - triangles.mean(axis=1), axis=2), axis=1)[:, :6]
        weights = closest_weights(spots.repeat(6, 0).astype(float), triangles[near.ravel()]).reshape(-1, 6, 3)
        feet = np.einsum("nck,nckx->ncx", weights, triangles[near])
        best = np.arange(len(spots)), np.linalg.norm(feet - spots[:, None], axis=2).argmin(axis=1)
        return near[best], weights[best]

    faces, weights = under(points)
    return Patch(
        points,
        Polygons(np.concatenate(rings).astype(np.int64), np.array([len(ring) for ring in rings], np.int64)),
        np.r_[kept, np.full(is_new.sum(), -1)],
        np.r_[kept_faces, np.full(len(new), -1)],
        under(np.array([points[ring].mean(axis=0) for ring in rings]))[0],
        3 * faces[:, None] + np.arange(3),
        weights,
        (),
    )


def task(result, **options):
    session = begin_on(result)
    pair = Pair.read(session)
    pending = yield from prepared(session, pair, lambda _: (refilled(pair, **options), pair.density))
    return pending.write(is_repeatable=True)


def finish(steps):
    try:
        while True:
            next(steps).wait()
    except StopIteration as end:
        return end.value


def refill(result, **options):
    return finish(task(result, **options))
