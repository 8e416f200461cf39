"""How to make a result again: its command, its model file, and its data's checksums."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import tomli_w

from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.specification import rebuilt_model_file
from bayesgrowth.options import as_flag
from bayesgrowth.provenance import DataFile, checksum
from bayesgrowth.text import as_argument

MODEL_FILE = "model.toml"


class Repeat(NamedTuple):
    """What a report shows under "To repeat this"."""

    checksum: str  # of the data as they were fitted; none if they were simulated
    command: str = ""
    texts: Mapping[str, str] = {}  # the files to save beside the data, by name
    files: Sequence[DataFile] = ()
    notes: Sequence[str] = ()


def command_line(name: str, files: Iterable[str], flags: Mapping[str, Any]) -> str:
    """A command that writes to the folder `repeated`, quoted to suit any shell."""
    arguments = (as_argument(f"./{x}" if x.startswith("-") else x) for x in files)
    given = (as_flag(key, x) for key, x in {**flags, "out": "repeated"}.items() if x is not None)
    return " ".join(["bayesgrowth", name, *arguments, *given])


def notes_on(files: Iterable[DataFile]) -> list[str]:
    """What the user must do before a command can read these files."""
    notes = []
    for file in files:
        name = file.name
        if not file.sha256:
            notes.append(f"Save the DataFrame that was given in Python as {name}, with no index.")
        elif name not in as_argument(name):
            notes.append(
                f"The name {name} cannot be typed safely in every shell. Rename the file to suit."
            )
    return notes


def of_growth(result: Result) -> Repeat:
    """How to repeat a growth fit, or why no command can."""
    spec, recipe = result.specification, result.specification.recipe
    fitted = checksum(spec.tags.table)
    if not all(each.rounds for each in result.posteriors.values()):
        return Repeat(fitted, notes=["Your own code made these draws, so no command repeats them."])
    if recipe is None:
        note = (
            "This fit did not record its command. The model file is rebuilt from its settings, "
            "but add any options with which the tag file was read."
        )
        return Repeat(
            fitted, texts={MODEL_FILE: tomli_w.dumps(rebuilt_model_file(spec))}, notes=[note]
        )
    pinned: dict[str, Any] = {"seed": spec.sampling.seed}
    if spec.screening.members:
        pinned |= {"terms": spec.screening.terms, "members": spec.screening.members}
    if spec.screening.doubtful:
        pinned["doubtful"] = spec.screening.doubtful
    texts = {MODEL_FILE: tomli_w.dumps({**recipe.model_file, **pinned})}
    files = [*recipe.files, *recipe.side_files]
    if recipe.is_edited:
        note = "The tags were changed in Python after they were read, so no command repeats this."
        return Repeat(fitted, "", texts, files, [note])
    names = (each.name for each in recipe.files)
    command = command_line("fit", names, {"model": MODEL_FILE, **recipe.flags})
    return Repeat(fitted, command, texts, files, notes_on(files))
