"""The tasks of Keep Detail and Bake.

Blender's own tools do most of the work, and hold its thread. So it is cut into steps, which hand on
arrays and none of Blender's data.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ....core.carry.packing import packed_closer
from ....core.support.errors import FieldliftError
from ....core.support.progress import Monitor
from ...data.mesh.meshes import read_polygons, read_positions
from ...data.mesh.shape import fingerprint
from ...data.outputs import links
from ...data.outputs.detail import atlas, baking, maps, materials, multires
from ...data.outputs.detail.parts import Groups
from ...data.outputs.detail.survey import Survey
from ...data.outputs.detail.workshop import source_to_quads, take_own_mesh
from ...data.outputs.visibility import leave_mode
from ...data.results import read_notices, write_notices
from ..jobs import Job
from ..session import Session
from .steps import Report, Result, Steps, Task, in_background

PASS_STAGES = {
    "normal": "Baking the normals",
    "color": "Baking the colour",
    "surface": "Baking metallic and roughness",
    "clear": "Baking the alpha",
    "emission": "Baking the emission",
    "occlusion": "Baking the occlusion",
}


@dataclass
class _Pair:
    """Quads and their source, which are looked up again after each yield."""

    session: Session
    signature: str = ""

    def objects(self) -> tuple[Any, Any]:
        quads = self.session.require_object()
        source = links.require_source(quads, in_view_layer=False)
        leave_mode()
        signature = fingerprint(
            *_shape(quads), *_shape(source), source_to_quads(source, quads).round(3) + 0.0
        )
        if self.signature not in ("", signature):
            raise FieldliftError(
                "The mesh changed while Fieldlift worked, so nothing was written. Try again."
            )
        self.signature = signature
        return quads, source

    def step(self, stage: str, fraction: float) -> Steps[tuple[Any, Any]]:
        """Let Blender show the next stage and hear Esc, before its thread is held."""
        job = self.session.task_job = Job(lambda job: job.monitor.stage(stage, 0, 1))
        self.session.task_span = fraction, fraction
        job.wait()
        try:
            # The first turn sets the text, and the window is drawn before the second.
            yield job
            yield job
        finally:
            self.session.task_job = None
        return self.objects()

    def aside(self, stage: str, work: Callable[[Monitor], Result]) -> Steps[Result]:
        return in_background(self.session, lambda monitor: work(monitor.stage(stage, 0, 1)))


def _shape(obj: Any) -> tuple[Any, ...]:
    """What the arrays that the steps hand on depend on."""
    levels = [(one.total_levels, one.render_levels, one.show_render) for one in multires.modifiers_of(obj)]
    return read_positions(obj.data), read_polygons(obj.data).corners, levels


def keep_detail(session: Session, levels: int = 0) -> Task:
    """With `levels` at 0, they match the source."""
    pair = _Pair(session)
    multires.refuse_too_many(pair.objects()[0], levels)
    groups = Groups.find(*(yield from pair.step("Matching the parts", 0)))
    levels = levels or multires.levels_for(pair.objects()[0], len(groups.of_source))
    points = None
    for level in range(1, levels + 1):
        # Each level takes four times as long as the one before.
        quads, source = yield from pair.step(
            f"Fitting level {level} of {levels}", 4.0 ** (level - 1 - levels)
        )
        points = multires.fit_level(quads, source, groups, level, points)
    quads, source = yield from pair.step("Storing the levels", 0.8)
    warnings = take_own_mesh(quads)
    multires.add_multires(quads, levels, np.asarray(points))
    return Report(f"Fitted {levels} Multires level{'s' * (levels != 1)} to {source.name}.", warnings)


def bake(session: Session, size: int, occlusion: bool = False) -> Task:
    baking.require_cycles()
    pair = _Pair(session)
    layouts = atlas.Layouts.read(pair.objects()[0].data)
    quads, source = yield from pair.step("Reading the source", 0)
    groups = Groups.find(quads, source)
    survey = Survey.of(source, is_in_parts=bool(groups.of_parts.any()))
    layout = yield from pair.aside("Checking the UVs", lambda _: layouts.usable())
    layout = layout or (yield from _new_atlas(pair, layouts, atlas.gap_for(size)))
    cage = baking.Cage.round(*(yield from pair.step("Fitting the cage", 0.15)), groups, layout)
    passes = {name: np.array(value) for name, value in survey.passes.items() if value is not None}
    due = [name for name in PASS_STAGES if name not in passes and (occlusion or name != "occlusion")]
    for number, name in enumerate(due):
        quads, source = yield from pair.step(PASS_STAGES[name], 0.25 + 0.65 * number / len(due))
        passes[name] = baking.bake_pass(quads, source, cage, name, size)
        if name == "normal" and not maps.is_met(passes[name]).any():
            raise FieldliftError(f'No ray from these quads met "{source.name}". Press Remesh Again first.')
    made = yield from pair.aside("Making the maps", partial(maps.make_maps, passes))
    quads, _ = yield from pair.step("Packing the images", 0.95)
    if not layouts.has_uvs_of(quads.data):
        raise FieldliftError("The UV maps changed while Fieldlift worked, so nothing was written. Try again.")
    return _write_bake(quads, layout, made, survey)


def _new_atlas(pair: _Pair, layouts: atlas.Layouts, gap: float) -> Steps[atlas.Atlas]:
    for curvature in atlas.CURVATURES:
        seams = yield from pair.aside("Choosing seams", lambda _: layouts.seams(curvature))  # noqa: B023
        uvs = atlas.unwrapped((yield from pair.step("Unwrapping", 0.05))[0].data, seams, gap)
        if not (yield from pair.aside("Checking the UVs", lambda _: layouts.overlaps(uvs))):  # noqa: B023
            break
    packed = yield from pair.aside("Packing the UVs", partial(packed_closer, layouts.surface, uvs, gap))
    return layouts.new_atlas(packed)


def _write_bake(quads: Any, layout: atlas.Atlas, made: maps.Maps, survey: Survey) -> Report:
    warnings = list(take_own_mesh(quads))
    mesh = quads.data
    uv_map = layout.write(mesh)
    baking.smooth_if_flat(mesh)
    for name in materials.wear_maps(quads, uv_map, made, survey):
        warnings.append(f'The material "{name}" is no longer on these quads. It is kept, with a fake user.')
    write_notices(mesh, [one for one in read_notices(mesh) if one.kind != "atlas"])
    mesh.update()
    if survey.losses:
        warnings.append(f"Bake could not take {'; '.join(survey.losses)}.")
    what = f"maps of {', '.join(made.images).lower()}" if made.images else "a plain material"
    where = f' on the new UV map "{uv_map}"' * (not layout.name)
    return Report(f"Baked {what}{where}. Material Preview shows the result.", tuple(warnings))
