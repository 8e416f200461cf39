"""The one refusal of tables whose roles are not settled: every doubt, and options that end them."""

from collections.abc import Sequence

import numpy as np

from bayesgrowth.options import Unsettled, option
from bayesgrowth.tags.candidates import Candidates
from bayesgrowth.tags.cells import listed, quoted

_A_TIME = "time_at_liberty (or release_date and recapture_date)"


def refuse_if_unsettled(tables: Sequence[Candidates], missing: Sequence[list[str]]) -> None:
    """`missing` has the roles that each table lacks."""
    if not any(missing) and not any(x.doubts for x in tables):
        for found in tables:
            found.note_proposals()
        return
    sentences, columns = [], dict[str, str]()
    for found, lacking in zip(tables, missing, strict=True):
        own = [_doubt(role, names) for role, names in found.doubts.items()]
        own += [_lack(found, lacking)] if lacking else []
        if own and len(tables) > 1:
            sentences.append(f"In {found.grid.originals[0].source}:")
        sentences += own
        guesses = found.proposed | {role: names[0] for role, names in found.doubts.items()}
        guesses |= dict.fromkeys(lacking, "NAME")
        columns |= dict(found.chosen) | {found.own_roles(role)[0]: x for role, x in guesses.items()}

    lacks = [role for lacking in missing for role in lacking]
    if lacks == ["time_at_liberty"] and _lacks_any_time(tables[0]):
        del columns["time_at_liberty"]
        sentences.append(f"If each row is one moult, fit {option('model', 'moult-increment')}.")
        lead = "If every row spans one year, or another time that you put in its place"
        raise Unsettled(
            " ".join(sentences), lead, **({"columns": columns} if columns else {}), interval="1y"
        )
    sentences += _other_layouts(tables, lacks)
    lead = "With a column's name for each NAME" if lacks else "If the first candidates are right"
    raise Unsettled(" ".join(sentences), lead, columns=columns)


def _doubt(role: str, names: list[str]) -> str:
    if len(names) > 1:
        return f"More than one column could be {role}: {listed(map(quoted, names))}."
    return f"{quoted(names[0])} could be {role}, but its name and cells do not prove it."


def _lack(found: Candidates, roles: list[str]) -> str:
    filled = set(found.grid.filled())
    names = (quoted(x) + ("" if x in filled else " (empty)") for x in found.grid.columns)
    wanted = " or for ".join(_A_TIME if x == "time_at_liberty" else x for x in roles)
    counts = [x.name for x in found.contents_of("id") if x.restarts and "tag" in roles]
    restarts = f" {quoted(counts[0])} is a count that restarts, and so no tag." if counts else ""
    return f"No column was found for {wanted}.{restarts} The columns are: {listed(names, 30)}."


def _lacks_any_time(found: Candidates) -> bool:
    """Whether no column that is left could be one, or the sizes are named as a census's are."""
    names = (x.name.lower() for x in found["recapture_size"])
    is_census = any("next" in name for name in names)
    left = (x for x in found.unclaimed() if not x.holds_years)
    return is_census or not any(x.typical > 2 or np.nansum(x.numbers % 1) for x in left)


def _other_layouts(tables: Sequence[Candidates], lacks: list[str]) -> list[str]:
    doubted = {role for found in tables for role in found.doubts}
    sentences = []
    if "release_size" in lacks and "recapture_size" in lacks:
        sentences.append("If each row is one capture, name its size, date and tag instead.")
    elif "recapture_size" in lacks:
        sentences.append("For a column of growth, name it as increment instead.")
    if any(role.endswith("date") for role in lacks):
        sentences.append("A date in parts is Year+Month+Day.")
    if "time_at_liberty" in (*lacks, *doubted):
        sentences.append(
            f"If every row spans one time, give that instead, as in {option('interval', '1y')}. "
            f"If each is one moult, fit {option('model', 'moult-increment')}."
        )
    if {"size", "date", "release_size"} & {*lacks} or (
        "time_at_liberty" in lacks and "release_size" in doubted
    ):
        sentences.append("A survey's column or sheet may be named like Length_2019-03.")
    return sentences
