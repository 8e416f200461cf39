"""The public Python interface to simulation studies."""

from contextlib import closing
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from bayesgrowth.errors import InputError
from bayesgrowth.files import OutputFolder, write_table
from bayesgrowth.report.pictures import in_pyplot, save_figures
from bayesgrowth.report.study_report import gallery_of, write_report
from bayesgrowth.study.cluster import run_trials
from bayesgrowth.study.plan import StudyPlan, read_plan
from bayesgrowth.study.tables import Tables, tabulate
from bayesgrowth.study.trial import TrialRecord, load_record, save_record

OUTPUTS = (*(f"{name}.csv" for name in Tables._fields), "report.html")


def run_study(
    path: str | Path,
    out: str | Path,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    replicates: int | None = None,
    progress: bool = True,
    figures: str | Path | None = None,
) -> pd.DataFrame:
    """Run a study file, write its tables and report in `out`, and return `results.csv`.

    Without a scheduler this starts processes, so a script must call it under
    `if __name__ == "__main__":`.

    Args:
        path: The study's TOML file.
        out: The folder for the results. Fits that are already saved there are not done again.
        scheduler: The address of a Dask cluster to run on.
        workers: Without a scheduler, the number of local processes, by default one for each core.
        replicates: The number of replicates, in place of the file's.
        progress: Whether to show a progress bar.
        figures: A folder in which to save the report's figures, as PDF and PNG.
    """
    plan, folder = read_plan(Path(path), replicates), Path(out)
    results = OutputFolder(folder, OUTPUTS).prepare()
    trials, records = plan.trials, _saved(plan, folder)
    # Replicate by replicate, so that a study that is stopped is whole up to some number of them.
    left = sorted((x for x in trials if x.key not in records), key=lambda x: x.replicate)
    console = Console(stderr=True, quiet=not progress)
    console.print(f"{len(trials):,} fits, of which {len(records):,} are already done.")
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with (
        Progress(*columns, console=console, speed_estimate_period=3600) as bar,
        closing(run_trials(left, scheduler, workers)) as finished,
    ):
        for trial, record in bar.track(finished, len(left), description="Fitting"):
            if isinstance(record, TrialRecord):
                save_record(folder, trial, record)
            else:  # not saved, so that the next run tries it again
                record = TrialRecord.of_failure(f"The cluster lost this fit: {record!r}"[:500])
            records[trial.key] = record

    tables = tabulate(trials, records)
    with results.replacing() as staged:
        for name, table in tables._asdict().items():
            write_table(table, staged / f"{name}.csv")
        write_report(plan, tables, list(records.values()), staged / "report.html")
    if figures is not None:
        save_figures(gallery_of(plan, tables), Path(figures))
    return tables.results.reset_index(drop=True)


def plot_study(
    path: str | Path, out: str | Path, name: str = "scores", *, replicates: int | None = None
) -> list[Axes]:
    """Draw the figures of a study that has been run, and return the axes of their panels.

    Args:
        path: The study's TOML file.
        out: The folder of its results.
        name: "scores", or "calibration" for a study that draws its truths from the priors.
        replicates: As it was given to `run_study`.
    """
    plan = read_plan(Path(path), replicates)
    records = _saved(plan, Path(out))
    left = len(plan.trials) - len(records)
    if left:
        raise InputError(f"{out} lacks {left:,} of this study's fits. Run the study to its end.")
    return in_pyplot(gallery_of(plan, tabulate(plan.trials, records)), name)


def _saved(plan: StudyPlan, folder: Path) -> dict[str, TrialRecord]:
    records = {each.key: load_record(folder, each) for each in plan.trials}
    return {key: record for key, record in records.items() if record}
