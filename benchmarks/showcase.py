"""The manual's pictures of a sculpt with its quads, and of a bent elbow beside QuadriFlow's."""

import common
import numpy as np
import quads_pictures
from fieldlift.core.quads.mesh.loops import FaceLoops
from fieldlift.core.support.arrays import Floats
from quads import FIGURE, ours
from scipy.spatial.transform import Rotation

SCULPT, SCULPT_VIEW = "demosthenes-low-res", ((0.45, 0.05, 1), (0, 1, 0))
FIGURE_QUADS = 6000
# On the figure, as shares of its box.
SHOULDER, ELBOW, WRIST = (0.68, 0.8, 0.27), (0.814, 0.7, 0.29), (0.93, 0.635, 0.67)
# The further bend in radians, and the length over which it is blended, in forearms.
BEND, BLEND = 1.0, 0.45


def draw_elbow(vertices: Floats, results: dict[str, common.Remeshed]) -> None:
    shoulder, elbow, wrist = vertices.min(0) + np.array([SHOULDER, ELBOW, WRIST]) * np.ptp(vertices, axis=0)
    length = np.linalg.norm(wrist - elbow)
    upper, lower = (elbow - shoulder) / np.linalg.norm(elbow - shoulder), (wrist - elbow) / length
    hinge = np.cross(upper, lower) / np.linalg.norm(np.cross(upper, lower))
    along = (upper + lower) / np.linalg.norm(upper + lower)
    bent, marked = {}, {}
    for tool, quads in results.items():
        offsets = (quads.vertices - elbow) / length
        shares = np.clip(offsets @ along / BLEND + 0.5, 0, 1)[:, None]
        points = Rotation.from_rotvec(BEND * (3 - 2 * shares) * shares**2 * hinge).apply(offsets)
        middles, loops = offsets[quads.faces].mean(1), FaceLoops.of(quads.faces).labels
        inner = np.linalg.norm(middles - 0.15 * np.cross(hinge, along), axis=1).argmin()
        # Of the two loops through that quad, the one that crosses the sides along the arm.
        sides = np.diff(offsets[quads.faces[inner, :3]], axis=0)
        loop = loops[inner, np.abs(sides @ along / np.linalg.norm(sides, axis=1)).argmax()]
        near = np.linalg.norm(middles, axis=1) < 0.75
        bent[tool], marked[tool] = common.Remeshed(points, quads.faces[near], 0), (loops == loop).any(1)[near]
    quads_pictures.draw("elbow", bent, (-hinge, -upper), marked)


def main() -> None:
    meshes = common.load_folder(common.parser(__doc__).parse_args().folder, (SCULPT, FIGURE))
    sculpt, figure = meshes[SCULPT], meshes[FIGURE]
    source = common.Remeshed(sculpt[0], common.triangles_of(*sculpt), 0)
    quads_pictures.draw(
        "sculpt", {"Sculpt": source, "Quads": common.isolated(ours, sculpt, "automatic", 3000)}, SCULPT_VIEW
    )
    results = {
        "Fieldlift": common.isolated(ours, figure, "automatic", FIGURE_QUADS),
        "QuadriFlow": common.quadriflow(*figure, FIGURE_QUADS),
    }
    draw_elbow(figure[0], {tool: quads for tool, quads in results.items() if quads})


if __name__ == "__main__":
    main()
