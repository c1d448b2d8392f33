"""One ADMM iteration against the same iteration written plainly, with the same sparse solver."""

import time
from collections.abc import Callable

import common
import numpy as np
from fieldlift.core import solve
from fieldlift.core.relaxation.admm import Admm
from fieldlift.core.support.workers import Workers
from plain import PlainAdmm

MESHES = ("head0-subdiv",)


def seconds(step: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        step()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def main() -> None:
    options = common.parser(__doc__).parse_args()
    rows = []
    for name, mesh in common.load_folder(options.folder, options.only or MESHES).items():
        for samples in (16, 64):
            relaxation = solve(*mesh, fiber_samples=samples, refine=False, max_iterations=1).relaxation
            assert relaxation is not None
            problem, costs = relaxation.problem, np.full(len(relaxation.gamma), 0.1)
            with Workers() as workers:
                tuned = Admm(problem, costs, workers)
                plain = PlainAdmm(problem, costs, tuned.penalties)
                # In turns, so that a slow spell of the machine meets both.
                slow, fast = np.median(
                    [[seconds(plain.step, 3), seconds(tuned.step, 15)] for _ in range(5)], 0
                )
            rows.append([name, samples, 1e3 * slow, 1e3 * fast, slow / fast])
    text = common.table(["Mesh", "N", "Plain, ms", "Fieldlift, ms", "Times as fast"], rows)
    common.publish("iteration", text, write=not options.no_write)


if __name__ == "__main__":
    main()
