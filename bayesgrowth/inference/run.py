"""Running a fit."""

import secrets
from dataclasses import replace
from importlib.metadata import version

from bayesgrowth.inference.result import Result
from bayesgrowth.inference.sampler import sample
from bayesgrowth.inference.specification import Specification
from bayesgrowth.inference.storage import assemble

_PACKAGES = ("bayesgrowth", "pymc", "pytensor", "nutpie", "arviz-stats", "numba", "numpy", "scipy")


def run(spec: Specification, *, progress: bool) -> Result:
    if spec.sampling.seed is None:  # recorded, so that any fit can be repeated
        seeded = spec.sampling.model_copy(update={"seed": secrets.randbelow(2**31)})
        spec = replace(spec, sampling=seeded)
    draws, rounds = sample(spec.model(), spec.sampling, progress=progress)
    return assemble(spec, draws, rounds, {name: version(name) for name in _PACKAGES})
