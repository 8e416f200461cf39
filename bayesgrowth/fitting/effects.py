"""How far a term moves the matrix, and what it says of the animals, at the posterior's mode."""

from collections.abc import Mapping

import numpy as np

from bayesgrowth.errors import InputError, listed
from bayesgrowth.fitting.conditions import strata, tag_shares
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.search import Model, Search, Trial
from bayesgrowth.fitting.stocks import informing_animals, merged_groups
from bayesgrowth.fitting.terms import COLUMN, MOULTS, SLIGHT, Finding, Screening
from bayesgrowth.matrix.grid import default_edges
from bayesgrowth.matrix.summaries import matrix_error
from bayesgrowth.model.seasons import day_of_year
from bayesgrowth.model.structure import Structure
from bayesgrowth.numerics.tensor import Values
from bayesgrowth.tags import Tags
from bayesgrowth.units import DAYS, describe


def finding(search: Search, term: str, trial: Trial | None, *rivals: Model) -> Finding:
    """What was found of a term that is used. One that the user gave may have had no trial."""
    if trial is None:
        return Finding(term, 0, True, 0, f"The fit allows for {name_of(term)}.")
    peak, other = map(search.peak, trial)
    assert peak and other
    spec = peak.mode.specification
    if term.startswith(COLUMN):
        text = _by_level(peak.mode, term.removeprefix(COLUMN))
    else:
        text = of_term(term, search.mode(trial.having), spec.structure, spec.tags)
    return Finding(term, search.gain(trial, *rivals), True, _moved(peak.mode, other.mode), text)


def _moved(mode: Posterior, without: Posterior) -> float:
    """The percentage of a row that a term moves, over the rows that animals inform."""
    spec, groups = mode.specification, mode.groups()
    edges, period = spec.edges, spec.whole_period()
    edges = edges if len(edges) <= 50 else default_edges(edges[0], edges[-1])
    try:
        ours, theirs = (
            np.concatenate([x.matrices(edges, period) for x in each])
            for each in (groups, without.groups())
        )
    except InputError:  # the fit itself will say what is wrong with the classes or the step
        return 0
    rows = matrix_error(ours[..., None, :], theirs[..., None, :])
    informed = ~np.atleast_2d(informing_animals(groups, edges)["few_animals"])
    return float(rows[informed].mean() if informed.any() else rows.mean())


def _by_level(mode: Posterior, column: str) -> str:
    """In words, how growth differs among the levels of a column."""
    spec, growth = mode.specification, {}
    size, period = float(f"{np.median(spec.tags.release_size):.2g}"), spec.whole_period()
    for level in tag_shares(spec.tags, column):
        at = {column: level}
        groups = [x for stock in merged_groups(mode.groups(), at).values() for x, _ in stock]
        means = [
            sum(
                share * group.under(conditions).increment_moments(np.array([size]), period)[0, 0, 0]
                for share, conditions in strata(spec, at)
            )
            for group in groups
        ]
        growth[level] = float(np.average(means, weights=[len(x.rows) for x in groups]))
    apart = column in spec.structure.by
    return of_column(column, size, period.length, growth, apart, spec.tags)


# What the screen found, as a fisheries scientist would say it. `p` holds the mode, as one draw.

_NAMES = {
    "seasonal": "seasons",
    "selectivity": "a legal size or selective gear",
    "pause": "a pause after tagging",
    "no_growth": "animals that stop growing",
    "cohort": "a single cohort",
}


def name_of(term: str) -> str:
    return _NAMES.get(term, term.removeprefix(COLUMN))


def of_term(term: str, p: Values, structure: Structure, tags: Tags) -> str:
    """In words, what a term says of the animals."""
    p, unit = p.map(lambda x: x[0]), f" {tags.unit_of('size')}".rstrip()
    match term:
        case "seasonal":
            return (
                f"Growth is seasonal. It is fastest around {day_of_year(p.w)}, at {1 + p.u:.1f} "
                "times its mean for the year."
            )
        case "selectivity":
            return (
                f"Tags came back mainly from animals above size {p.legal_size:.3g}{unit}, as with "
                "a legal size or selective gear. That favours fast growers, which the fit undoes."
            )
        case "pause":
            days = tags.time_unit and p.pause * DAYS[tags.time_unit]
            time = describe(max(round(days), 1), "day") if days else f"{p.pause:.2g} time units"
            return (
                f"Tagging set growth back by about {time}. The matrices are for untagged animals."
            )
        case "no_growth":
            return "Some animals did not grow at all while they were at liberty."
        case "shrinkage":
            return "True sizes wander, so that some animals shrink by more than errors explain."
        case "cohort":
            return "The tagged animals seem to be of one cohort, whose large ones grow fastest."
        case "years":
            assert structure.calendar
            years, rates = structure.calendar.years, np.exp(p.year_deviation)
            least, most = (
                f"{rates[x] / rates.mean():.2f} times the average in {years[x]}"
                for x in (rates.argmin(), rates.argmax())
            )
            return (
                f"Growth differs among years, from {least} to {most}. The matrices are for the "
                "average year."
            )
    assert term == MOULTS
    text = f"Animals grow by moults, of about {p.increment:.2g}{unit} each."
    if "first_date" in p:
        dates = np.array([p.first_date, p.second_date])[np.argsort(-p.odds)]
        text += f" Most moult around {day_of_year(dates[0])}."
        if p.odds.min() - p.odds_slope[p.odds.argmin()] / 2 > -2:  # over a tenth of the small
            text += f" Some do so around {day_of_year(dates[1])}."
    return text


def of_column(
    name: str, size: float, step: float, growth: Mapping[str, float], apart: bool, tags: Tags
) -> str:
    """In words, how `growth` from this size in this step differs among a column's levels."""
    unit = f" {tags.unit_of('size')}".rstrip()
    least, most = (
        f"{growth[level]:.3g}{unit} for {f'{name} {level}' if level.isdigit() else level}"
        for level in (extreme(growth, key=growth.__getitem__) for extreme in (min, max))
    )
    fate = "Each has its own matrix." if apart else "They are merged into one stock."
    return (
        f"Growth differs by {name}. From size {size:g}{unit}, growth in "
        f"{describe(step, tags.time_unit)} runs from {least} to {most}. {fate}"
    )


def summary(screening: Screening) -> list[str]:
    """A paragraph for each term that is used, the largest effect first, and one for the rest."""
    lines = []
    for each in sorted((x for x in screening.findings if x.used), key=lambda x: -x.effect):
        doubt = "Not certain: " if each.evidence < SLIGHT else ""
        lines.append(
            f"{doubt}{each.words} This moves {each.effect:.1f}% of a row of the matrix (evidence "
            f"{each.evidence:.1f})."
        )
    if unused := [name_of(x.term) for x in screening.findings if not x.used]:
        lines.append(f"No clear sign of an effect of: {listed(unused, 100)}.")
    return [*lines, screening.untried] if screening.untried else lines
