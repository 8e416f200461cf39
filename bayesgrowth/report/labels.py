"""Labels for axes."""

from bayesgrowth.tags import Tags


def label(text: str, kind: str | None, tags: Tags) -> str:
    unit = tags.unit_of(kind)
    return f"{text} ({unit})" if unit else text
