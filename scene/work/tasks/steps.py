"""What every task is made of: jobs to wait for, a look at the object afterwards, and a report."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from ....core.support.errors import FieldliftError, Notice
from ....core.support.progress import Monitor
from ...data.controls.request import Request
from ..jobs import Job
from ..session import Session


@dataclass(frozen=True)
class Report:
    """A line for the status bar, and what the artist should act on. Information stays in the panel."""

    news: str
    warnings: tuple[str, ...] = ()


Result = TypeVar("Result")
Steps: TypeAlias = Generator[Job | None, None, Result]
Task: TypeAlias = Steps[Report]


def warnings_of(notices: Iterable[Notice]) -> tuple[str, ...]:
    return tuple(notice.message for notice in notices if notice.is_warning)


def in_background(session: Session, work: Callable[[Monitor], Result]) -> Steps[Result]:
    job = session.task_job = Job(lambda job: work(job.monitor))
    try:
        while not job.done:
            yield job
    finally:
        job.cancel()
        session.task_job = None
    session.require_object()
    return job.outcome()


def unchanged_object(session: Session, request: Request) -> Any:
    """The object, provided that it still has the shape that was worked on."""
    obj = session.require_object()
    if not request.shape.is_shape_of(obj):
        raise FieldliftError("The mesh changed while Fieldlift worked, so nothing was written. Try again.")
    return obj
