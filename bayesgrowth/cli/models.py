"""`bayesgrowth models`"""

from typing import Annotated

import typer


def models(
    name: Annotated[str | None, typer.Argument(help="An estimator to describe.")] = None,
) -> None:
    """List the estimators, or one's parameters, options and default priors."""
    from bayesgrowth.estimators import DEFAULT, ESTIMATORS, estimator_named

    if name is None:
        for each in ESTIMATORS:
            default = " (default)" if each.name == DEFAULT else ""
            print(f"{each.name:<12}{each.alias:<24}{each.title}{default}")
        return
    kind = estimator_named(name)
    print(f"{kind.name} ({kind.alias}): {kind.title}.\n{kind.citation}.")
    print("\nParameters and default priors (replace one with --prior):")
    for parameter in kind().parameters:
        print(f"  {parameter.name:<16}{parameter.meaning}\n  {'':<16}  {parameter.default}")
    print("\nOptions (in a model file, or with --set):")
    print(f"  {'measurement_sd':<16}fixes the error of one measurement")
    for key, field in kind.model_fields.items():
        default = "none" if field.default is None else str(field.default).lower()
        print(f"  {key:<16}{field.description} (default: {default})")
