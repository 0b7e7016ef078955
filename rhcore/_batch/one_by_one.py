"""Takes the members of a batch that the compiled path has left through the path of a single weight."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from rhcore._arguments import Options
from rhcore._errors import progress_handler, warn, warning_handler
from rhcore._measure.batch import Batch
from rhcore._measure.measure import Measure
from rhcore._threads import run_tasks

_Result = TypeVar("_Result")

_LARGE = 4000  # from so many rows on, a member has a use for all cores, and its warning is wanted at once


def one_by_one(
    batch: Batch, numbers: list[int], n: int, options: Options, job: Callable[[Measure, Options], _Result]
) -> list[_Result]:
    """The job's result for each of these members. Of their warnings, the first is passed on."""
    outer_handler, messages = warning_handler.get(), dict[int, str]()

    def pass_on(number: int, message: str) -> None:
        token = warning_handler.set(outer_handler)
        try:
            warn(f"{batch.name_of(number)}: {message}")
        finally:
            warning_handler.reset(token)

    def solve(number: int) -> _Result:
        def note(message: str) -> None:
            if n >= _LARGE and not messages:
                pass_on(number, message)
            messages.setdefault(number, message)

        own = replace(options, workers=options.workers if n >= _LARGE else 1, weights_only=False)
        tokens = warning_handler.set(note), progress_handler.set(None)
        try:
            return batch.named_if_failing(lambda measure: job(measure, own), number)
        finally:
            warning_handler.reset(tokens[0])
            progress_handler.reset(tokens[1])

    if not numbers:
        return []
    results = run_tasks(solve, numbers, 1 if n >= _LARGE else options.workers, "batch")
    if messages and n < _LARGE:
        pass_on(min(messages), messages[min(messages)])
    return results
