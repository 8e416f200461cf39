"""Units for axes and tables."""

from bayesgrowth.tags import Tags


def unit_of(kind: str | None, tags: Tags) -> str:
    """For a quantity that is a "size", a "time" or a "rate"."""
    time = tags.time_unit or "time unit"
    units = {"size": tags.size_unit or "", "time": f"{time}s", "rate": f"per {time}"}
    return units.get(kind or "", "")


def label(text: str, kind: str | None, tags: Tags) -> str:
    unit = unit_of(kind, tags)
    return f"{text} ({unit})" if unit else text
