"""Models and views that the window test sets up inside Blender."""

import contextlib
import json
import time
from collections.abc import Iterator
from typing import Any

import bmesh
import bpy
import numpy as np
from gui_probes import area, box, context, module
from mathutils import Euler, Matrix, Vector

ops: Any = bpy.ops


def attempt(operator: Any, **properties: Any) -> None:
    """Press a button if it is enabled. A refusal is no failure: only a traceback in the log is."""
    if operator.poll():
        with contextlib.suppress(RuntimeError):
            operator("INVOKE_DEFAULT", True, **properties)


def ensure_model() -> None:
    """Have one to three meshes, with a visible one active."""
    layer = context.view_layer
    meshes = [obj for obj in layer.objects if obj.type == "MESH"]
    if context.object in meshes and context.object.visible_get() and len(meshes) <= 3:
        return
    attempt(ops.object.mode_set, mode="OBJECT")
    bpy.data.batch_remove([one for obj in meshes[1:] for one in (obj, *obj.children)])
    bpy.data.orphans_purge(do_recursive=True)
    if meshes:
        meshes[0].hide_set(False)
        meshes[0].select_set(True)
        layer.objects.active = meshes[0]
    else:
        add_light_model()
    ops.ed.undo_push()


def add_model(path: str | None, level: int = 2) -> None:
    """A mesh from a JSON file of vertices and faces, or else a smooth Suzanne."""
    bpy.data.batch_remove(list(bpy.data.objects))
    bpy.data.orphans_purge()
    if path is None:
        ops.mesh.primitive_monkey_add()
        ops.object.subdivision_set(level=level)
        ops.object.convert()
    else:
        with open(path) as file:
            vertices, faces = json.load(file)
        mesh = bpy.data.meshes.new("Model")
        mesh.from_pydata(vertices, [], faces)
        context.scene.collection.objects.link(obj := bpy.data.objects.new("Model", mesh))
        context.view_layer.objects.active = obj
        obj.select_set(True)
    ops.object.shade_smooth()


def add_head(body: str, triangles: int = 150_000) -> None:
    """The head of MakeHuman's base mesh, smoothed and cut into at least so many triangles, like a sculpt."""
    add_model(body)
    with _edited() as mesh:
        bmesh.ops.delete(mesh, geom=[one for one in mesh.verts if one.co.z < 0.72])
    ops.object.subdivision_set(level=2 if 64 * len(context.object.data.polygons) > triangles else 3)
    ops.object.convert()
    with _edited() as mesh:
        neck = {"plane_co": (0, 0.08, 0.805), "plane_no": (0, -0.45, 1), "clear_inner": True}
        bmesh.ops.bisect_plane(mesh, geom=[*mesh.verts, *mesh.edges, *mesh.faces], **neck)
        # A quad gives two triangles, or four if it is poked.
        largest = sorted(mesh.faces, key=lambda face: -face.calc_area())
        bmesh.ops.poke(mesh, faces=largest[: max(triangles // 2 - len(largest), 0) + 200])
        bmesh.ops.triangulate(mesh, faces=mesh.faces[:])
    context.object.name = "Head"


def add_head_and_body(figure: str) -> None:
    """A smooth copy of a hand-made figure stands for a sculpt, and of the figure itself the head is left."""
    add_model(figure)
    ops.object.subdivision_set(level=2)
    ops.object.convert()
    body, body.name = context.object, "Sculpt"
    with open(figure) as file:
        vertices, faces = json.load(file)
    mesh = bpy.data.meshes.new("Head")
    mesh.from_pydata(vertices, [], faces)
    context.scene.collection.objects.link(head := bpy.data.objects.new("Head", mesh))
    context.view_layer.objects.active = head
    head.select_set(True)
    head.show_wire = head.show_all_edges = True
    with _edited() as edited:
        below = [one for one in edited.faces if one.calc_center_median().dot((0, -0.45, 1)) < 0.77]
        bmesh.ops.delete(edited, geom=below, context="FACES")
    ops.object.shade_smooth()
    ops.ed.undo_push()


@contextlib.contextmanager
def _edited() -> Iterator[Any]:
    mesh = bmesh.new()
    mesh.from_mesh(context.object.data)
    yield mesh
    mesh.to_mesh(context.object.data)
    mesh.free()


def hide_surface() -> None:
    """Without a graphics card, drawing a sculpt would take longer than remeshing it."""
    context.object.display_type = "BOUNDS"


def quadriflow_seconds(quads: int) -> float:
    obj, own = context.object, context.object.data
    obj.data = own.copy()
    # It refuses edges that are shorter than a fixed length.
    obj.data.transform(Matrix.Scale(400, 4))
    start = time.perf_counter()
    ops.object.quadriflow_remesh(target_faces=quads, use_mesh_symmetry=False, use_preserve_boundary=True)
    seconds, made, obj.data = time.perf_counter() - start, obj.data, own
    assert len(made.loops) == 4 * len(made.polygons), "QuadriFlow refused the mesh"
    return seconds


def prepare_result(body: str, triangles: int, quads: int) -> None:
    """A remeshed head. To save time, a source is made finer only after it has been remeshed."""
    if "Head" not in bpy.data.objects or len(bpy.data.objects) > 1:
        add_head(body)
    hide_surface()
    head = context.object
    head.fieldlift.target_faces = quads
    ops.fieldlift.remesh_selected()
    context.object.display_type = "TEXTURED"
    if triangles > len(head.data.polygons):
        head.data = _finer(head.data, triangles)
    # The source is prepared once, as Remesh would have done.
    ops.fieldlift.retouch()
    ops.ed.undo_push()


def _finer(mesh: Any, count: int) -> Any:
    """Triangles are split at their middles until there are so many."""
    meshes = module("scene.data.mesh.meshes")
    vertices, faces = meshes.read_positions(mesh), meshes.read_polygons(mesh).corners.reshape(-1, 3)
    while len(faces) < count:
        split, faces = np.split(faces, [min((count - len(faces)) // 2 + 1, len(faces))])
        middles = len(vertices) + np.arange(len(split), dtype=np.int64)
        vertices = np.r_[vertices, vertices[split].mean(axis=1)]
        faces = np.r_[faces, np.c_[split.ravel(), np.roll(split, -1, axis=1).ravel(), middles.repeat(3)]]
    return meshes.new_mesh(mesh.name, vertices, faces)


def select_round(place: list[int], pixels: float) -> None:
    """In Edit mode, the faces that look to the front within so many pixels of a place on the screen."""
    ops.mesh.select_mode(type="FACE")
    ops.mesh.select_all(action="DESELECT")
    left, _, _, bottom = box()
    ops.view3d.select_circle(x=place[0] - left, y=bottom - place[1], radius=round(pixels))
    ops.ed.undo_push()


def open_field_panel() -> None:
    """It must be called before the sidebar is first drawn."""
    field = module("panels.field")
    panels = field.FIELDLIFT_PT_field, field.FIELDLIFT_PT_output, field.FIELDLIFT_PT_inspect
    for panel in reversed(panels):
        bpy.utils.unregister_class(panel)
    panels[0].bl_options = set()
    for panel in panels:
        bpy.utils.register_class(panel)


def add_light_model() -> None:
    add_model(None, level=1)
    context.object.fieldlift.target_faces = 500


def lighten_view() -> None:
    tidy_view()
    context.scene.fieldlift.density = 0.4
    context.preferences.system.viewport_aa = "OFF"


def add_figure() -> None:
    """A doll, as one sculpted skin: a head with eyes and lips, a body and two arms."""
    bpy.data.batch_remove(list(bpy.data.objects))
    parts = [((0, 0, 0.6), (0.48, 0.42, 0.48)), ((0, 0, -0.4), (0.42, 0.3, 0.65))]
    parts += [((0, -0.36, 0.42), (0.13, 0.06, 0.04))]
    for side in (-1, 1):
        parts += [((0.19 * side, -0.33, 0.72), (0.07,) * 3), ((0.6 * side, 0, -0.08), (0.6, 0.13, 0.13))]
    for place, radii in parts:
        ops.mesh.primitive_uv_sphere_add(location=place, scale=radii)
    ops.object.select_all(action="SELECT")
    ops.object.join()
    ops.object.transform_apply()
    context.object.modifiers.new("Skin", "REMESH").voxel_size = 0.025
    context.object.modifiers.new("Smooth", "SMOOTH").iterations = 8
    ops.object.convert()
    ops.object.shade_smooth()


def add_plate() -> None:
    """A flat oval."""
    bpy.data.batch_remove(list(bpy.data.objects))
    ops.mesh.primitive_grid_add(x_subdivisions=48, y_subdivisions=40)
    for vertex in context.object.data.vertices:
        x, y, _ = vertex.co
        vertex.co.xy = 1.3 * x * (1 - y * y / 2) ** 0.5, 1.05 * y * (1 - x * x / 2) ** 0.5


def add_bolt() -> None:
    """A prism with five sides."""
    bpy.data.batch_remove(list(bpy.data.objects))
    ops.mesh.primitive_cylinder_add(vertices=5, radius=1.1, depth=1.1, end_fill_type="TRIFAN")
    context.object.modifiers.new("Triangles", "TRIANGULATE")
    splitting = context.object.modifiers.new("Split", "SUBSURF")
    splitting.subdivision_type, splitting.levels = "SIMPLE", 4
    ops.object.convert()


def points(*rows: Any) -> list[dict[str, Any]]:
    return [{"name": "", "co": row} for row in rows]


def mask_round(vertex: int) -> None:
    place = context.object.data.vertices[vertex].co
    ops.fieldlift.brush_mask("EXEC_DEFAULT", True, points=points(place), radius=0.2)


def select_edge_loop(share: float) -> None:
    """In Edit mode, through the edge that lies so far down the list."""
    if context.mode == "EDIT_MESH":
        ops.mesh.select_all(action="DESELECT")
        edges = list(bmesh.from_edit_mesh(context.object.data).edges)
        edges[int(share * len(edges))].select_set(True)
        ops.mesh.loop_multi_select("EXEC_DEFAULT", True)


def show_result() -> None:
    if context.object.fieldlift.source:
        # Unselected edges are dark.
        context.object.select_set(False)
    else:
        ops.fieldlift.solve()


def tidy_view() -> None:
    space = area().spaces.active
    for name in (
        "floor",
        "axis_x",
        "axis_y",
        "cursor",
        "object_origins",
        "outline_selected",
        "extras",
        "text",
    ):
        setattr(space.overlay, f"show_{name}", False)
    space.overlay.show_relationship_lines = space.show_gizmo = False
    space.shading.studio_light, space.shading.color_type = "paint.sl", "MATERIAL"


def embolden_selection() -> None:
    """Blender's thin yellow edges are lost on a white model in a small picture."""
    theme = context.preferences.themes[0].view_3d
    theme.edge_select = theme.edge_mode_select = (1.0, 0.1, 0.0)
    theme.editmesh_active, theme.edge_width = (1.0, 0.1, 0.0, 1.0), 2


def add_camera() -> None:
    """Set up a quick render."""
    scene = context.scene
    if scene.camera is None:
        scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
        scene.camera.location.z = 6
        scene.collection.objects.link(scene.camera)
        scene.world.node_tree.nodes["Background"].inputs["Strength"].default_value = 12
        ops.ed.undo_push()
    scene.render.engine, scene.render.resolution_percentage = "CYCLES", 15
    scene.cycles.samples, scene.cycles.use_denoising = 2, False


def frame(turn: float = 20, tilt: float = 76, distance: float = 3.6, shift: float = 0.3) -> None:
    eye = area().spaces.active.region_3d
    eye.view_perspective = "PERSP"
    eye.view_rotation = Euler(np.radians([tilt, 0, turn]).tolist()).to_quaternion()
    eye.view_location, eye.view_distance = eye.view_rotation @ Vector((shift, 0, 0)), distance
    eye.update()


def look_from_front(x: float, z: float, distance: float) -> None:
    frame(0, 90, distance)
    eye = area().spaces.active.region_3d
    eye.view_perspective, eye.view_location = "ORTHO", (x, 0, z)
    eye.update()


def look_at_head(turn: float = 0) -> None:
    frame(turn, 90, 0.44, 0.03)
    eye = area().spaces.active.region_3d
    eye.view_perspective = "ORTHO"
    eye.view_location += Vector((0, 0.03, 0.935))
    eye.update()
