"""Steep turns are spread out where that can be done, and left finite where it cannot."""

import numpy as np
import zoo
from fieldlift.core.field.domain import Domain, Winding
from fieldlift.core.field.smoothing.easing import ease
from fieldlift.core.surface.mesh import TriangleMesh

MESH = TriangleMesh.from_faces(*zoo.torus(12, 8))


def level_winding():
    return Winding.from_angles(Domain(MESH, 1, np.zeros(len(MESH.twin), int)), np.zeros(len(MESH.faces)))


def test_steep_turns_are_spread_and_the_singularities_stay():
    winding = level_winding()
    winding.rotate(np.random.default_rng(0).normal(0, 2, len(MESH.faces)))
    assert np.abs(winding.turns).max() > 2 * np.pi
    ease(winding)
    assert np.array_equal(winding.field.indices, level_winding().indices)


def test_turns_that_no_field_can_carry_do_not_grow():
    winding = level_winding()
    winding.turns = np.random.default_rng(0).normal(0, 100, len(MESH.inner))
    before = np.linalg.norm(winding.turns)
    ease(winding)
    assert np.linalg.norm(winding.turns) <= before
