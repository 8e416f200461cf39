"""Options that give a share, such as a selectivity, for each size class."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from bayesgrowth.errors import InputError
from bayesgrowth.model.columns import split_at_commas
from bayesgrowth.options import option


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else split_at_commas(value)


Shares = Annotated[
    tuple[Annotated[float, Field(ge=0, le=1)], ...], BeforeValidator(_as_list), Field(min_length=1)
]


def one_for_each(name: str, shares: Any, edges: tuple[float, ...] | None) -> None:
    if edges is None:
        raise InputError(f"{name} has a value for each class, so it needs the {option('edges')}.")
    if len(shares) != len(edges) - 1:
        raise InputError(
            f"{name} has {len(shares)} values, and needs one for each of the {len(edges) - 1} "
            f"classes from {edges[0]:g} to {edges[-1]:g}."
        )
