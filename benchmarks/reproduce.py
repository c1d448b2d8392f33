"""Run the paper's experiments, and write every figure and number of docs/reproduction.md."""

import argparse
import re
import time
from pathlib import Path

import common
from reproduction import collection, comparison, drawing, masks, parameters, solver

PAGE = "reproduction.md"
# Each has a block of its own name in the page. Its docstring is its title there.
EXPERIMENTS = {
    experiment.__name__: experiment
    for experiment in (
        solver.validation,
        solver.convergence,
        solver.fourier,
        solver.degrees,
        parameters.cost,
        parameters.radius,
        parameters.core,
        parameters.curved,
        parameters.closing,
        parameters.superposition,
        masks.masks,
        comparison.comparison,
        collection.collection,
    )
}


def summary() -> str:
    """The verdicts as the page has them, so that it stays right when only some experiments are run."""
    verdicts = dict(re.findall(r"<!-- (\w+) -->\n\*\*(.*?)\.\*\*", (common.DOCS / PAGE).read_text("utf-8")))
    rows = [[experiment.__doc__, verdicts.get(name)] for name, experiment in EXPERIMENTS.items()]
    return common.table(["Experiment", "Our result"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="meshes; without it, generated shapes stand in")
    parser.add_argument("--parts", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS))
    arguments = parser.parse_args()
    folder = common.load_folder(arguments.folder) if arguments.folder else {}
    for name in arguments.parts:
        started, experiment = time.perf_counter(), EXPERIMENTS[name]
        finding, picture = experiment(folder), f"images/reproduction/{name}.png"
        drawing.save(finding.figure, common.DOCS / picture)
        answers = [[claim, "Yes" if held else "**No**"] for claim, held in finding.checks.items()]
        checks = common.table(["What we test", "Holds"], answers)
        pieces = [f"**{finding.verdict}.**", checks, f"![{experiment.__doc__}]({picture})", finding.caption]
        print(f"{experiment.__doc__} ({time.perf_counter() - started:.0f} s)")
        common.publish(name, "\n\n".join(filter(None, [*pieces, finding.table])), PAGE, timed=False)
    common.publish("summary", summary(), PAGE, timed=False)


if __name__ == "__main__":
    main()
