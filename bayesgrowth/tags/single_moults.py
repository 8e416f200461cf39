"""Rows that are to be taken for one moult each, and may really be tags."""

from dataclasses import replace

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags.cells import WARNING
from bayesgrowth.tags.class_numbers import names_classes
from bayesgrowth.tags.names import roles_of
from bayesgrowth.tags.table import MEASURED, Tags


def as_single_moults(tags: Tags) -> Tags:
    """A reader that was told to look for no times leaves them among the other columns."""
    others = tags.table.columns.drop(list(MEASURED))
    if not (tags.has_times or any("time_at_liberty" in roles_of(name) for name in others)):
        return tags
    if names_classes(tags):
        raise InputError(
            f"{tags.source} holds tags counted by size class, and no single moults. Those are for "
            f"{option('model', 'annual-moult')}."
        )
    doubt = (
        f"{WARNING}Each row of {tags.source} is taken for exactly one moult, and its times at "
        "liberty are not used. Leave out any animal that moulted twice, or not at all."
    )
    return replace(tags, notices=(*tags.notices, doubt))
