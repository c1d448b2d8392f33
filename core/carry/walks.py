"""Reading corner data along straight walks over the source, which never cross a seam."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Bools, Floats, Ints, dot, norm
from .source import NEXT, SourceMesh

# Triangles. A walk covers half a quad, so only a walk that has lost its way comes near this.
MAX_STEPS = 5000


@dataclass(frozen=True, eq=False)
class Walks:
    """Each walk leaves `starts`, strictly inside `triangles`, for `goals`.

    It follows the curve in which the surface meets the plane through both that stands along `normals`.
    Unlike a search for nearer and nearer triangles, that is not stopped by noise or slivers.
    """

    triangles: Ints
    starts: Floats
    goals: Floats
    normals: Floats


def values_at_goals(source: SourceMesh, twins: Ints, rows: Floats, walks: Walks, extrapolate: bool) -> Floats:
    """What the corner `rows` are at each goal, as seen from the start. NaN where a walk cannot begin.

    A walk ends at a side with no twin. From there the value goes on at the rate that it had, or stays.
    """
    reach = walks.goals - walks.starts
    across, along = np.cross(reach, walks.normals), reach / np.maximum(dot(reach, reach), 1e-200)[:, None]

    def cut(who: Ints, triangles: Ints) -> tuple[Ints, Floats, Bools]:
        """The two sides that the plane cuts, and at each (progress, x, y, z, values). Whether it cuts."""
        offsets = source.points[source.triangles[triangles]] - walks.starts[who, None]
        heights = dot(offsets, across[who, None])
        is_cut = (heights > 0) != (heights[:, NEXT] > 0)
        sides = np.column_stack([is_cut.argmax(axis=1), 2 - is_cut[:, ::-1].argmax(axis=1)])
        progress = dot(offsets, along[who, None])[..., None]
        states = np.concatenate([progress, offsets, rows[source.corners[triangles]]], axis=2)
        each = np.arange(len(who))[:, None]
        tails, heads = (each, sides), (each, (sides + 1) % 3)
        drops = heights[tails] - heights[heads]
        shares = (heights[tails] / np.where(drops == 0, 1, drops))[..., None]
        places = states[tails] + shares * (states[heads] - states[tails])
        return 3 * triangles[:, None] + sides, places, is_cut.any(axis=1)

    everyone = np.arange(len(reach))
    sides, places, has_begun = cut(everyone, walks.triangles)
    ahead = places[..., 0].argmax(axis=1)
    first, last, exits = places[everyone, 1 - ahead], places[everyone, ahead], sides[everyone, ahead]
    previous, who = first.copy(), everyone[has_begun]
    for _ in range(MAX_STEPS):
        entries = twins[exits[who]]
        goes_on = (np.abs(last[who, 0]) < 1) & (entries >= 0) & (entries // 3 != walks.triangles[who])
        who, entries = who[goes_on], entries[goes_on]
        if len(who) == 0:
            break
        sides, places, _ = cut(who, entries // 3)
        onward = np.arange(len(who)), (sides[:, 0] == entries).astype(np.int64)
        previous[who] = last[who]
        last[who], exits[who] = places[onward], sides[onward]

    has_arrived = last[:, 0] >= 1
    overshoot = np.where(has_arrived, (last[:, 0] - 1) / np.maximum(last[:, 0] - previous[:, 0], 1e-200), 0)
    values = last[:, 4:] - overshoot[:, None] * (last - previous)[:, 4:]
    if extrapolate:
        # By length and not by progress, so that what lies round a sharp edge is unfolded.
        walked = last - first
        left = np.where(has_arrived, 0, norm(reach - last[:, 1:4])) * np.sign(walked[:, 0])
        values += (left / np.maximum(norm(walked[:, 1:4]), 1e-100))[:, None] * walked[:, 4:]
    values[~has_begun] = np.nan
    return values
