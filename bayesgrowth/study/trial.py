"""One fit of a study: what decides it, and the record that it leaves.

Each record is saved as a small JSON file, so that a stopped study goes on where it was.
"""

import hashlib
import json
import math
import threading
import time
import warnings
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from bayesgrowth.errors import InputError, in_brief
from bayesgrowth.files import replacing
from bayesgrowth.options import as_keyword, spelled
from bayesgrowth.progress import shown
from bayesgrowth.study.candidate import Candidate
from bayesgrowth.study.scenario import Scoring, StudyScenario
from bayesgrowth.study.scores import Estimate, parameter_scores
from bayesgrowth.threads import on_one_core

FORMAT = 1  # of a saved record
_FOLDER = "fits"
_ALONE = threading.Lock()  # PyTensor's settings belong to the whole process


class TrialRecord(NamedTuple):
    """How one fit ended, with its scores."""

    status: Literal["converged", "unconverged", "failed"]
    message: str
    figures: dict[str, float]
    estimates: list[Estimate]
    seconds: float  # of processor time
    version: str

    @classmethod
    def of_failure(cls, message: str, seconds: float = 0) -> "TrialRecord":
        """The record of a fit that has no scores."""
        return cls("failed", message, {}, [], seconds, version("bayesgrowth"))


@dataclass(frozen=True, eq=False)
class StudyTrial:
    """One estimator's fit to one simulated data set."""

    scenario: StudyScenario
    candidate: Candidate
    scoring: Scoring
    seed: int
    replicate: int

    @property
    def estimator(self) -> str:
        """What the tables call the estimator."""
        return self.candidate.label or self.scenario.own_label

    @property
    def _data(self) -> list[Any]:
        """What decides the data. Defaults are left out, so that a new setting changes no key."""
        settings = self.scenario.model_dump(exclude_defaults=True)
        return [settings, self.scenario.fingerprint, self.seed, self.replicate]

    @cached_property
    def key(self) -> str:
        """The name of the saved record. Any change that could change the result changes it."""
        return _digest([*self._data, self.estimator, *self.candidate[1:], *self.scoring])[:24]

    def run(self) -> TrialRecord:
        """Simulate, fit and score, with the same result on any worker.

        Every estimator of a replicate gets the same data.
        """
        rng = np.random.default_rng(int(_digest(self._data), 16))
        # A study file names options by keyword, as a worker in another process would.
        with (
            _ALONE,
            on_one_core(),
            spelled(as_keyword),
            shown(False),
            warnings.catch_warnings(action="ignore"),
        ):
            started = time.process_time()
            try:
                converged, figures, estimates = self.scenario.attempt(
                    self.candidate, self.scoring, rng
                )
            except Exception as error:  # whatever it was, it is counted and shown
                return TrialRecord.of_failure(in_brief(error), time.process_time() - started)
            return TrialRecord(
                "converged" if converged else "unconverged",
                "",
                figures | parameter_scores(estimates),
                estimates,
                time.process_time() - started,
                version("bayesgrowth"),
            )


def _digest(facts: list[Any]) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()


def save_record(folder: Path, trial: StudyTrial, record: TrialRecord) -> None:
    """Write a fit's record under the study's folder."""
    content = {
        "format": FORMAT,
        "settings": trial.scenario.model_dump(),
        "estimator": trial.estimator,
        "replicate": trial.replicate,
        **record._asdict(),
        "figures": _without_nan(record.figures),
        "estimates": [_without_nan(each._asdict()) for each in record.estimates],
    }
    with replacing(folder / _FOLDER / f"{trial.key}.json") as partial:
        partial.write_text(json.dumps(content, indent=1, allow_nan=False), encoding="utf-8")


def load_record(folder: Path, trial: StudyTrial) -> TrialRecord | None:
    """A fit's saved record, or None if the fit is still to be done."""
    path = folder / _FOLDER / f"{trial.key}.json"
    if not path.exists():
        return None
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        if content["format"] <= FORMAT:
            content["estimates"] = [Estimate(**each) for each in content["estimates"]]
            return TrialRecord(**{name: content[name] for name in TrialRecord._fields})
    except (OSError, ValueError, KeyError, TypeError):
        warnings.warn(f"{path} is damaged, so that fit is done again.", stacklevel=2)
        return None
    raise InputError(f"{path} is from a newer bayesgrowth. Upgrade to go on with this study.")


def _without_nan(values: dict[str, Any]) -> dict[str, Any]:
    """JSON has no NaN, so it is left out."""
    return {key: x for key, x in values.items() if isinstance(x, str) or math.isfinite(x)}
