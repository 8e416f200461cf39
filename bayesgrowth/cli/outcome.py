"""The screen with which a fit ends: what was found, the growth, and the warnings."""

from bayesgrowth.checks.verdict import checks_of
from bayesgrowth.cli.console import print_checks, print_paragraph, print_table
from bayesgrowth.derived.matrices import usual_matrices
from bayesgrowth.derived.mean_growth import ordinary_growth
from bayesgrowth.derived.population import population_notes
from bayesgrowth.fitting.effects import summary
from bayesgrowth.fitting.result import Result
from bayesgrowth.report import verdict
from bayesgrowth.units import describe

_MOST_ROWS = 12  # of growth


def print_outcome(result: Result) -> None:
    if not result.is_average:  # which has too many to read here
        _print_parameters(result)
    if found := summary(result.specification.screening):
        print("\nWhat the tags show:")
        for paragraph in found:
            print_paragraph(paragraph, "- ")
    growth = ordinary_growth(result)
    print_table(growth.head(_MOST_ROWS))
    if len(growth) > _MOST_ROWS:
        print("The report has the other groups.")
    print()
    print_paragraph(" ".join([_about(result), *population_notes(usual_matrices(result))]))
    print_checks(check for check in checks_of(result) if check.status != "pass")
    print(verdict(result).headline)


def _print_parameters(result: Result) -> None:
    print_table(result.prior_table())
    print_table(result.summary)
    for parameter in result.specification.parameters:
        if not parameter.shapes_growth and not parameter.dims:
            print(f"{parameter.name}: {parameter.meaning}.")


def _about(result: Result) -> str:
    spec, period = result.specification, result.specification.periods()[0]
    span = describe(period.length, spec.tags.time_unit)
    if period.label and not spec.step:
        span = "one season"
    text = f"The limits are 90%. Each matrix is for {span}."
    if spec.tags.has_times and spec.estimator.memory.persistent_traits:
        text = f"The ordinary L∞ is above the average animal's, since fast growers set it. {text}"
    if len(result.weights) > 1:
        shares = ", ".join(f"{name} {weight:.0%}" for name, weight in result.weights.items())
        text += f" The members' weights are {shares}."
    return text
