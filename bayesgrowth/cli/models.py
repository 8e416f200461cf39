"""`bayesgrowth models`"""

from typing import Annotated

import typer


def models(
    name: Annotated[str | None, typer.Argument(help="An estimator to describe.")] = None,
) -> None:
    """List the estimators, or one's parameters, options and default priors."""
    from bayesgrowth.estimators import AUTO, ESTIMATORS, estimator_named
    from bayesgrowth.fitting import terms
    from bayesgrowth.model.contract import options_of
    from bayesgrowth.model.structure import StructureOptions, refused_by

    if name is None:
        print(f"{AUTO:<43}{terms.AUTO_TITLE} (default)")
        for each in ESTIMATORS:
            print(f"{each.name:<19}{each.alias:<24}{each.title}")
        return
    if name.lower() == AUTO:
        print(f"{AUTO}: {terms.AUTO_TITLE}.\nIt picks among {', '.join(terms.USUAL_MEMBERS)}.")
        print(f"It tries the terms {', '.join(terms.AS_TYPED)}.")
        print("\nOptions (in a model file, or with --set):")
        print(f"  {'members':<16}other estimators to average, such as individual,flexible,francis")
        print(f"  {'terms':<16}the terms to use, with no others tried, or none")
        print(f"  {'doubtful':<16}those of the terms that {terms.MECHANISTIC} goes without")
        print("Any other option or prior goes to the members that have it.")
        return
    kind = estimator_named(name)
    print(f"{kind.name} ({kind.alias}): {kind.title}.\n{kind.citation}.")
    print("\nParameters and default priors (replace one with --prior):")
    for parameter in kind().parameters:
        print(f"  {parameter.name:<16}{parameter.meaning}\n  {'':<16}  {parameter.default}")
    print("\nOptions (in a model file, or with --set):")
    own = options_of(kind)
    for key, field in (own | StructureOptions.model_fields | own).items():
        if key not in refused_by(kind()):
            default = "none" if field.default in (None, ()) else str(field.default).lower()
            print(f"  {key:<16}{field.description} (default: {default})")
