"""Write the manual's tables of options and default priors from the code. See `make docs`."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic.fields import FieldInfo

from bayesgrowth.estimators import ESTIMATORS
from bayesgrowth.model.contract import Estimator, options_of
from bayesgrowth.model.structure import StructureOptions, refused_by

PAGE = Path("docs/reference/options.md")
TEMPLATE = """\
<!-- `make docs` writes this page from the code. -->

# Options and default priors

Give an option with `--set KEY=VALUE`, in a model file, or as a keyword of `bg.fit`.
`bayesgrowth models NAME` lists those of one estimator. These have another name too: {aliases}.

## Shared options

{shared_options}

{refusals}

## Estimators' own options

{own_options}

## Parameters

LN(m, s) is `dlnorm(x, log(m), s)`. [Priors](priors.md) defines the figures in italics and the other
distributions. Some parameters apply only with an option.

{parameters}
"""
# Options that bring parameters with them, and whose type does not list their values.
EXAMPLE_VALUES = {"aged": "FILE", "moults": "FILE", "factors": ("COLUMN",)}

Row = tuple[str, ...]


def other_values(name: str, field: FieldInfo) -> list[Any]:
    """The values of an option, other than its default, that may change the parameters."""
    if name in EXAMPLE_VALUES:
        return [EXAMPLE_VALUES[name]]
    if field.annotation is bool:
        return [not field.default]
    choices = get_args(field.annotation)
    if choices and get_args(choices[0]):  # an optional choice
        choices = get_args(choices[0])
    return [x for x in choices if isinstance(x, str) and x != field.default]


def variants(kind: type[Estimator]) -> Iterator[tuple[str, Estimator]]:
    """An estimator with each option changed in turn, after that setting as a user types it."""
    for name, field in options_of(kind).items():
        for value in other_values(name, field):
            yield f"{name}={value}".lower(), kind(**{name: value})


def option_row(name: str, field: FieldInfo) -> Row:
    if field.default in (None, ()):
        return f"`{name}`", str(field.description)
    default = ",".join(field.default) if isinstance(field.default, tuple) else str(field.default)
    return f"`{name}={default.lower()}`", str(field.description)


def prior_in_brief(prior: object) -> str:
    """With the empirical figures in italics, and no names for the arguments."""
    text = str(prior).replace("the empirical increment of one moult", "*moult*")
    text = text.replace("the mean growth in a season", "*G*")
    text = text.replace("the median release size", "*L*")
    text = re.sub(r"the empirical (large size|growth rate|increment|age)", r"*\1*", text)
    text = re.sub(r"^normal, mean 0, sd (.*)", r"Normal(0, \1)", text)
    text = re.sub(r"^lognormal, median (.*), log-sd (\S+)$", r"LN(\1, \2)", text)
    return re.sub(r"\w+=", "", text)


def parameter_rows(kind: type[Estimator]) -> list[Row]:
    """Those of every variant. Where one name has several rows, the later ones give their option."""
    settings: dict[Row, str] = {}
    for setting, estimator in [("", kind()), *variants(kind)]:
        for each in estimator.parameters:
            settings.setdefault((each.name, each.meaning, prior_in_brief(each.default)), setting)
    counts = Counter(name for name, _, _ in settings)
    rows = []
    for (name, meaning, prior), setting in settings.items():
        condition = f", with `{setting}`" if setting and counts[name] > 1 else ""
        rows.append((f"`{name}`", meaning + condition, prior))
    return rows


def option_rows(kind: type[Estimator]) -> list[Row]:
    return [option_row(name, field) for name, field in options_of(kind).items()]


def refusal_rows(kind: type[Estimator]) -> list[Row]:
    refused = refused_by(kind())
    return [(listed(refused),)] if refused else []


def owners(rows_of: Callable[[type[Estimator]], Iterable[Row]]) -> dict[Row, list[str]]:
    """Each distinct row, with the names of the estimators that have it."""
    names = defaultdict(list)
    for kind in ESTIMATORS:
        for row in rows_of(kind):
            names[row].append(kind.name)
    return names


def listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def table(headings: Row, rows: Iterable[Row]) -> str:
    heading, *lines = (f"| {' | '.join(row)} |" for row in (headings, *rows))
    return "\n".join([heading, "|---" * len(headings) + "|", *lines])


def table_with_owners(headings: Row, rows: dict[Row, list[str]]) -> str:
    return table((*headings, "Estimators"), [(*row, listed(names)) for row, names in rows.items()])


def parameter_sections() -> Iterator[str]:
    """A table of those that several estimators share, and then one for each estimator's own."""
    headings, rows = ("Parameter", "Meaning", "Prior"), owners(parameter_rows)
    shared = {row: names for row, names in rows.items() if len(names) > 1}
    yield f"### Shared\n\n{table_with_owners(headings, dict(sorted(shared.items())))}"
    for kind in ESTIMATORS:
        own = [row for row, names in rows.items() if names == [kind.name]]
        if own:
            yield f"### `{kind.name}`\n\n{table(headings, own)}"


def page() -> str:
    headings = "Option, with any default", "Meaning"
    shared = [option_row(name, field) for name, field in StructureOptions.model_fields.items()]
    return TEMPLATE.format(
        aliases=", ".join(f"`{kind.name}` (`{kind.alias}`)" for kind in ESTIMATORS),
        shared_options=table(headings, shared),
        refusals=table_with_owners(("Options that are refused",), owners(refusal_rows)),
        own_options=table_with_owners(headings, dict(sorted(owners(option_rows).items()))),
        parameters="\n\n".join(parameter_sections()),
    )


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
