"""One fit of a study: what decides it, and the record that it leaves."""

import hashlib
import json
import threading
import time
import warnings
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from typing import Any, Literal, NamedTuple

import numpy as np

from bayesgrowth.errors import in_brief
from bayesgrowth.options import as_keyword, spelled
from bayesgrowth.progress import shown
from bayesgrowth.study.candidate import Candidate
from bayesgrowth.study.scenarios.base import Scenario, Scoring
from bayesgrowth.study.scores import Estimate, parameter_scores
from bayesgrowth.threads import on_one_core

_ALONE = threading.Lock()  # PyTensor's settings belong to the whole process


class Record(NamedTuple):
    status: Literal["converged", "unconverged", "failed"]
    message: str
    figures: dict[str, float]
    estimates: list[Estimate]
    seconds: float  # of processor time
    version: str

    @classmethod
    def of_failure(cls, message: str, seconds: float = 0) -> "Record":
        return cls("failed", message, {}, [], seconds, version("bayesgrowth"))


@dataclass(frozen=True, eq=False)
class Trial:
    scenario: Scenario
    candidate: Candidate
    scoring: Scoring
    seed: int
    replicate: int

    @property
    def estimator(self) -> str:
        return self.candidate.label or self.scenario.own_label

    @property
    def _data(self) -> list[Any]:
        """What decides the data. Defaults are left out, so that a new setting changes no key."""
        settings = self.scenario.model_dump(exclude_defaults=True)
        return [settings, self.scenario.fingerprint, self.seed, self.replicate]

    @cached_property
    def key(self) -> str:
        """Names the saved record. Any change that could change the result changes it."""
        return _digest([*self._data, self.estimator, *self.candidate[1:], *self.scoring])[:24]

    def run(self) -> Record:
        """The same on any worker. Every estimator of a replicate gets the same data."""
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
                return Record.of_failure(in_brief(error), time.process_time() - started)
            return Record(
                "converged" if converged else "unconverged",
                "",
                figures | parameter_scores(estimates),
                estimates,
                time.process_time() - started,
                version("bayesgrowth"),
            )


def _digest(facts: list[Any]) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()
