"""One small JSON file for each finished fit, so that a stopped study goes on where it was."""

import json
import math
import warnings
from pathlib import Path
from typing import Any

from bayesgrowth.errors import InputError
from bayesgrowth.files import replacing
from bayesgrowth.study.scores import Estimate
from bayesgrowth.study.trial import Record, Trial

FORMAT = 1
FOLDER = "fits"


def save(folder: Path, trial: Trial, record: Record) -> None:
    content = {
        "format": FORMAT,
        "settings": trial.scenario.model_dump(),
        "estimator": trial.estimator,
        "replicate": trial.replicate,
        **record._asdict(),
        "figures": _without_nan(record.figures),
        "estimates": [_without_nan(each._asdict()) for each in record.estimates],
    }
    with replacing(folder / FOLDER / f"{trial.key}.json") as partial:
        partial.write_text(json.dumps(content, indent=1, allow_nan=False), encoding="utf-8")


def load(folder: Path, trial: Trial) -> Record | None:
    """None if the fit is still to be done."""
    path = folder / FOLDER / f"{trial.key}.json"
    if not path.exists():
        return None
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        if content["format"] <= FORMAT:
            content["estimates"] = [Estimate(**each) for each in content["estimates"]]
            return Record(**{name: content[name] for name in Record._fields})
    except (OSError, ValueError, KeyError, TypeError):
        warnings.warn(f"{path} is damaged, so that fit is done again.", stacklevel=2)
        return None
    raise InputError(f"{path} is from a newer bayesgrowth. Upgrade to go on with this study.")


def _without_nan(values: dict[str, Any]) -> dict[str, Any]:
    """JSON has no NaN, so it is left out."""
    return {key: x for key, x in values.items() if isinstance(x, str) or math.isfinite(x)}
