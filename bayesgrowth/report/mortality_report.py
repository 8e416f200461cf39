"""The report of a mortality fit."""

from pathlib import Path

import pandas as pd

from bayesgrowth.model.findings import Check
from bayesgrowth.mortality.checks import headlines, mortality_checks
from bayesgrowth.mortality.result import MortalityResult
from bayesgrowth.mortality.specification import (
    GROWTH_FOLDER,
    PARAMETERS,
    MortalitySpecification,
    in_words,
)
from bayesgrowth.options import option
from bayesgrowth.provenance import checksum
from bayesgrowth.report import methods
from bayesgrowth.report.mortality_plots import gallery_of
from bayesgrowth.report.page import Verdict, downloads, images, verdict_on, write_page
from bayesgrowth.report.repeating import Repeat, command_line, notes_on

_ONLY_IN_PYTHON = ("target_accept", "max_depth")


def verdict(checks: list[Check]) -> Verdict:
    """The headline and status that these checks give a mortality fit."""
    return verdict_on(checks, all(each.status != "fail" for each in checks), "rates")


def write_report(result: MortalityResult, path: str | Path) -> None:
    """Write the report of a mortality fit, as one HTML file."""
    checks = mortality_checks(result)
    found = verdict(checks)
    tables = {
        "summary": result.summary.reset_index(),
        "changes": result.changes,
        "models": result.comparison.reset_index(),
        "residuals": result.residuals,
        "moments": result.moments.reset_index(),
    }
    write_page(
        "mortality.html",
        path,
        option=option,
        result=result,
        spec=result.spec,
        table=result.spec.table,
        checks=checks,
        verdict=found,
        headlines=headlines(result),
        parameters=PARAMETERS,
        in_words=in_words,
        pictures=images(gallery_of(result)),
        downloads=downloads(tables, found),
        methods=[_model(result), _sampling(result, checks)],
        repeat=_repeat(result.spec),
    )


def _model(result: MortalityResult) -> str:
    spec, table = result.spec, result.spec.table
    text = (
        f"Mortality was estimated from {table.recovered.sum():,} recoveries of "
        f"{table.released.sum():,} tagged animals, from {table.years[0]} to {table.years[-1]}, "
        "with a multinomial tag-recovery model "
    )
    if table.sublegal.any():
        text += "of legal and sublegal animals (Latour et al. 2003). "
        text += f"Growth to the legal size was an input ({spec.recruitment.source}). "
    else:
        text += "(Hoenig et al. 1998). "
    yearly = max(spec.choices, key=len)
    if len(spec.choices) > 1:
        text += (
            f"Each of {methods.series(yearly)} was fitted both as constant and by year, and the "
            f"{len(spec.choices)} models were averaged with pseudo-BMA+ weights (Yao et al. 2018)."
        )
    else:
        text += f"Of the rates, {methods.series(yearly or ['none'])} differed by year."
    return (
        f"{text} Fishing was taken as {spec.fishery}, and {100 * spec.tag_survival:g}% of "
        f"animals as surviving tagging with their tag. {methods.priors_in_words(spec.priors)}"
    )


def _sampling(result: MortalityResult, checks: list[Check]) -> str:
    table, draws = result.comparison, sorted({x["rounds"][-1]["draws"] for x in result.models})
    worst = table["r_hat"].max(), table["ess_bulk"].min(), table["divergences"].sum()
    return (
        methods.sampled(result.versions, result.spec.sampling.chains, draws)
        + methods.convergence(result.converged, *worst)
        + f" {methods.INTERVALS}"
        + methods.warnings_in_words(checks)
    )


def _repeat(spec: MortalitySpecification) -> Repeat:
    table, recipe = spec.table, spec.recipe
    counts = pd.DataFrame(table.outcomes).assign(year=table.release_year, kind=table.size_class)
    if recipe is None:
        return Repeat(checksum(counts), notes=["This fit did not record its command."])
    flags = {key: x for key, x in recipe.flags.items() if key not in _ONLY_IN_PYTHON}
    notes = notes_on(recipe.files)
    if "growth" in flags:
        notes.append(f"In place of {GROWTH_FOLDER}, give the growth fit's folder.")
    notes += [
        f"It was also given {key} = {recipe.flags[key]}, which only Python takes."
        for key in recipe.flags.keys() - flags.keys()
    ]
    command = command_line("mortality", [recipe.files[0].name], flags)
    return Repeat(checksum(counts), command, {}, recipe.files, notes)
