"""`orange-chromatography run`: a saved workflow on new files, all at once or one by one."""

import queue
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

from joblib import Parallel, delayed

from ..core.errors import ChromatographyError
from ..core.model import listing
from .folder import REPORT, check_output, publishing
from .inputs import describe, find_inputs
from .messages import Outcome, Source, Task
from .progress import ProgressLine
from .qt import require_headless
from .report import write_report
from .results import Results, printable
from .sheets import file_names
from .worker import Worker

_OTHERS_NAMED = 30


@dataclass(frozen=True)
class Batch:
    """The options of the command, which its help describes."""

    workflow: Path
    inputs: list[Path]
    output: Path
    reader: str | None = None
    each: bool = False
    jobs: int = 1
    overwrite: bool = False
    chromatograms: bool = False
    plots: int = 100  # enough for a 96-well plate; more would make a report slow to open
    timeout: int = 600
    samples: Path | None = None


def run_batch(batch: Batch) -> bool:
    """Run and write the results. False if some input or widget failed."""
    if batch.jobs > 1 and not batch.each:
        raise ChromatographyError("--jobs works on separate inputs at once. Add --each.")
    if not batch.workflow.is_file():
        raise ChromatographyError(f"There is no workflow '{batch.workflow}'. Check the path.")
    workflow = describe(batch.workflow.absolute(), "")
    check_output(batch.output, overwrite=batch.overwrite)
    samples = batch.samples and batch.samples.expanduser().absolute()
    if samples and not samples.is_file():
        raise ChromatographyError(f"There is no sample list '{batch.samples}'. Check the path.")
    inputs, others = find_inputs(batch.inputs, batch.output, samples)
    require_headless()

    options = batch.plots > 0, batch.chromatograms, samples
    task = Task(batch.workflow.absolute(), batch.reader, tuple(inputs), *options)
    tasks = [task]
    if batch.each:
        tasks = [
            replace(task, inputs=(path,), plots=index < batch.plots)
            for index, path in enumerate(inputs)
        ]
    with closing(Results()) as results, closing(ProgressLine(len(tasks))) as line:
        with closing(_outcomes(tasks, batch, line)) as outcomes:
            for task, outcome in zip(tasks, outcomes, strict=True):
                if outcome.crash and not batch.each:
                    raise ChromatographyError(f"{outcome.crash} With --each, the rest would go on.")
                label = printable(task.inputs[0]) if batch.each else None
                results.add(outcome, label)
                line.finish(label or "All inputs", outcome)
        warnings = results.mixed_units()
        if others:
            names = listing(list(map(printable, others)), _OTHERS_NAMED)
            warnings.append(f"No chromatogram was recognised in {names}.")
        results.add_warnings(warnings)
        _write(results, batch, workflow, len(inputs))
        for warning in warnings:
            line.say(f"Warning: {warning}")
        line.say(
            f"Inputs: {len(inputs)}. Errors: {len(results.errors)}. "
            f"Warnings: {results.warning_count}."
        )
        print(printable(batch.output / REPORT))
        return not results.errors


def _outcomes(
    tasks: list[Task], batch: Batch, line: ProgressLine
) -> Generator[Outcome, None, None]:
    """The outcomes in order.

    Each of joblib's threads drives a process of its own. In a pool of processes, one input that
    hangs or crashes would end the whole batch.
    """
    jobs = min(batch.jobs, len(tasks))
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()

    def perform(task: Task) -> Outcome:
        worker = idle.get()
        try:
            outcome = worker.run(task, line.show)
        finally:
            idle.put(worker)
        if outcome.crash:
            return replace(outcome, inputs=[describe(p, "", outcome.crash) for p in task.inputs])
        return outcome

    with ExitStack() as workers:
        for _ in range(jobs):
            idle.put(workers.enter_context(closing(Worker(batch.timeout, one_thread=jobs > 1))))
        parallel = Parallel(jobs, backend="threading", return_as="generator", batch_size=1)
        yield from parallel(map(delayed(perform), tasks))


def _write(results: Results, batch: Batch, workflow: Source, count: int) -> None:
    stacks = [results.sources, *results.tables.values()]
    files = dict(zip(file_names([stack.name for stack in stacks]), stacks, strict=True))
    facts = {"Inputs": f"{count}, {'each by itself' if batch.each else 'all together'}"}
    if batch.each and 0 < batch.plots < count:
        facts["Plots"] = f"for the first {batch.plots} inputs"
    with publishing(batch.output, overwrite=batch.overwrite) as draft:
        for name, stack in files.items():
            stack.write_csv(draft / name)
        exports = []
        for stem, contents in zip(
            file_names(results.export_names, ""), results.exports, strict=True
        ):
            for ending, content in contents.items():
                exports.append(stem + ending)
                (draft / exports[-1]).write_bytes(content)
        write_report(draft / REPORT, results, files, exports, workflow, facts)
