"""Timings that guard against a busy machine: interleaved, repeated, and checked against each other."""

import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

# One run's figures, with its seconds first. None if the tool gave no result.
Run = Sequence[float] | None

RUNS = 3
# The slowest run of a tool may take this many times as long as its fastest.
SPREAD = 1.25
# A race that is not steady is run again whole, up to this many times in all.
TRIES = 3


@dataclass(frozen=True)
class Race:
    """The runs of each tool. One that failed has none."""

    runs: dict[str, list[Sequence[float]]]

    def medians(self, tool: str) -> list[float]:
        return [statistics.median(column) for column in zip(*self.runs[tool], strict=True)]

    def seconds(self, tool: str) -> float | None:
        return self.medians(tool)[0] if self.runs[tool] else None

    @property
    def doubts(self) -> list[str]:
        """Why these times must not be published."""
        times = {tool: sorted(run[0] for run in runs) for tool, runs in self.runs.items() if runs}
        return [
            f"{tool} took from {own[0]:.3g} to {own[-1]:.3g} s"
            if len(own) >= RUNS
            else f"{tool} has too few runs"
            for tool, own in times.items()
            if len(own) < RUNS or own[-1] > SPREAD * own[0]
        ]


def race(tools: Mapping[str, Callable[[], Run]], runs: int = RUNS, tries: int = TRIES) -> Race:
    """Run the tools in turn, so that a change in the machine's load meets them all alike."""
    results: dict[str, list[Sequence[float]]] = {tool: [] for tool in tools}
    running = dict(tools)
    for _ in range(runs):
        for tool, run in list(running.items()):
            if (figures := run()) is None:
                results[tool] = []
                del running[tool]
            else:
                results[tool].append(figures)
    is_final = tries <= 1 or runs < RUNS or not Race(results).doubts
    return Race(results) if is_final else race(tools, runs, tries - 1)
