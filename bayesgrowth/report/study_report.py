"""The report of a simulation study."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from scipy import stats

from bayesgrowth.report.methods import NUTS, how_many, series
from bayesgrowth.report.page import Verdict, downloads, images, significant, write_page
from bayesgrowth.report.pictures import Gallery, Picture
from bayesgrowth.report.repeating import Repeat, command_line
from bayesgrowth.report.study_plots import grid_pictures, rank_histograms
from bayesgrowth.study.plan import StudyPlan
from bayesgrowth.study.scores import SCORES
from bayesgrowth.study.tables import CELL, FAR_R_HAT, STATUSES, Tables
from bayesgrowth.study.trial import TrialRecord

CALIBRATED = 0.85, 0.95  # the coverage that a 90% interval may have under its own model

TRUTHS = {
    "population": "The true matrix is that of all the animals in the sea, and for a cohort its own",
    "steady": "With truth steady, a cohort is scored against a steady stock of the same animals",
    "recaptured": "With truth recaptured, the true matrix is that of the animals caught twice",
}


def verdict(results: pd.DataFrame) -> Verdict:
    """How many of a study's fits converged, in one line."""
    converged, unconverged, failed = ((results["status"] == x).sum() for x in STATUSES)
    kind = "point estimates" if (results["method"] == "point").all() else "fits"
    if converged == len(results):
        return Verdict("pass", f"All {converged:,} {kind} converged.")
    counts = f"{converged:,} converged, {unconverged:,} did not, and {failed:,} failed"
    return Verdict("fail" if failed else "warn", f"Of {len(results):,} {kind}, {counts}.")


def gallery_of(plan: StudyPlan, tables: Tables) -> Gallery:
    """A study's figures: its scores, and the calibration of any truths drawn from the prior."""
    grids = []
    for grid in plan.grids:
        own = tables.results.loc[list(dict.fromkeys(trial.key for trial in grid.trials))]
        if (own["scenario"] != "prior").any():
            grids.append((own, grid.varied))
    from_prior = _from_prior(tables).groupby(CELL, sort=False)

    def scores() -> list[Picture]:
        return [x for own, varied in grids for x in grid_pictures(own, tables.precision, varied)]

    def ranks() -> list[Picture]:
        return [rank_histograms(x, f"{name} ({condition})") for (condition, name), x in from_prior]

    gallery = {}
    if grids:
        gallery["scores"] = scores
    if from_prior.ngroups:
        gallery["calibration"] = ranks
    return gallery


def _from_prior(tables: Tables) -> pd.DataFrame:
    return tables.parameters[tables.parameters["scenario"] == "prior"]


def write_report(plan: StudyPlan, tables: Tables, records: list[TrialRecord], path: Path) -> None:
    """Write the report of a study as one HTML file."""
    results, versions = tables.results, sorted({each.version for each in records})
    calibrating = tables.precision["condition"].isin(_from_prior(tables)["condition"])
    write_page(
        "study.html",
        path,
        plan=plan,
        verdict=verdict(results),
        point=plan.settings.method == "point",
        far=(int(tables.summary["far"].sum()), FAR_R_HAT),
        failures=results[results["status"] == "failed"].value_counts([*CELL, "message"]),
        counts=_wide(tables.summary, _counts(tables.summary)),
        scores={x: _score_table(tables.summary, x) for x in SCORES if results[x].notna().any()},
        titles=SCORES,
        truths=[TRUTHS[x] for x in results.get("truth", pd.Series()).dropna().unique()],
        members=_member_table(results),
        ranks=_rank_table(tables.ranks),
        precision=tables.precision.assign(off=calibrating & _miscalibrated(tables.precision)),
        pictures=images(gallery_of(plan, tables)),
        downloads=downloads(tables._asdict()),
        minutes=sum(each.seconds for each in records) / 60,
        versions=versions,
        methods=[_methods(plan, tables, versions)],
        repeat=_repeat(plan),
    )


def _methods(plan: StudyPlan, tables: Tables, versions: list[str]) -> str:
    results, counts = tables.results, tables.summary["fits"]
    conditions, scenarios = results["condition"].nunique(), series(results["scenario"].unique())
    fewest, most = counts.min(), counts.max()
    replicates = how_many(most, "replicate")
    if fewest < most:
        replicates = f"{fewest:,} to {replicates}"
    how = "maximum likelihood" if plan.settings.method == "point" else NUTS
    sentences = [
        f"Data were simulated with bayesgrowth {series(versions)} under "
        f"{how_many(conditions, 'condition')} (scenario {scenarios}), with {replicates} for each "
        "condition and estimator.",
        f"They were fitted with {series(results['estimator'].unique())}, by {how}.",
        verdict(results).headline,
    ]
    if (results["status"] == "unconverged").any():
        sentences += ["Those that did not converge were scored like the others."]
    if results["matrix_error"].notna().any():
        sentences += ["Matrices were scored by the matrix error of Punt et al. 2009."]
    return " ".join(sentences)


def _repeat(plan: StudyPlan) -> Repeat:
    name = "study.toml"
    return Repeat(
        checksum="",
        command=command_line("study", [name], {"replicates": plan.replicates}),
        texts={name: tomli_w.dumps(plan.as_read)},
        notes=[f"It needs no data, but only the model files and saved fits that {name} names."],
    )


def _wide(summary: pd.DataFrame, cells: list[str]) -> pd.DataFrame:
    """Conditions by estimators. Where each estimator has its own condition, one column serves."""
    if summary["estimator"].is_unique and summary["condition"].nunique() > 1:
        return pd.DataFrame({"": cells}, summary["estimator"] + " (" + summary["condition"] + ")")
    table = summary.assign(cell=cells).pivot(index="condition", columns="estimator", values="cell")
    by_scenario = sorted(summary["condition"].unique(), key=lambda x: re.split("[,:]", x)[0])
    return table.loc[by_scenario, summary["estimator"].unique()].fillna("")


def _counts(summary: pd.DataFrame) -> list[str]:
    return [" / ".join(map(str, row)) for row in summary[list(STATUSES)].to_numpy()]


def _score_table(summary: pd.DataFrame, score: str) -> pd.DataFrame:
    scale = 100 if score.endswith("coverage") else 1
    means, errors = scale * summary[score], scale * summary[f"{score}_se"]
    return _wide(summary, [_with_error(*pair) for pair in zip(means, errors, strict=True)])


def _member_table(results: pd.DataFrame) -> pd.DataFrame:
    """The mean figures of an average's members, and how often a second opinion warned."""
    figures = results.filter(regex=r"\.|^second_opinion$")
    means = figures.groupby(results["condition"] + ": " + results["estimator"], sort=False).mean()
    means *= [1 if x.endswith("matrix_error") else 100 for x in means]
    cells = means.dropna(how="all").map(lambda x: "" if np.isnan(x) else f"{x:.1f}")
    return cells.rename(columns=lambda x: x.replace(".", ": ").replace("_", " "))


def _with_error(mean: float, error: float) -> str:
    if not error > 0:
        return significant(mean)
    decimals = int(np.clip(-np.floor(np.log10(error / 2)), 0, 4))
    return f"{mean:.{decimals}f} ± {error:.{decimals}f}"


def _rank_table(ranks: pd.DataFrame) -> pd.DataFrame:
    """Where the paper has ranks, ours are among its eight methods, to be comparable."""
    in_paper = ranks[ranks["published"].notna()]
    shown = in_paper if len(in_paper) else ranks
    if len(in_paper):
        cells = [f"{row.rank_a_to_h:.1f} ({row.published})" for row in shown.itertuples()]
    else:
        cells = [f"{rank:.1f}" for rank in shown["rank"]]
    rows = [f"{x.condition}: {SCORES[x.score].removesuffix(' (%)')}" for x in shown.itertuples()]
    table = _wide(shown.assign(condition=rows), cells)
    return table.rename_axis(index="paper" if len(in_paper) else "")  # which the template reads


def _miscalibrated(precision: pd.DataFrame) -> pd.Series:
    """Whether the coverage is outside `CALIBRATED` by more than chance, at 1 in 100."""
    count = precision["fits"].astype(float)
    covered = (precision["coverage"].astype(float) * count).round()
    least, most = CALIBRATED
    too_few = stats.binom.cdf(covered, count, least) < 0.01
    too_many = stats.binom.sf(covered - 1, count, most) < 0.01
    return too_few | too_many
