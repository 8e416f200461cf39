"""`fit.nc`: an ArviZ tree, and one JSON attribute that says how it was made."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesgrowth.errors import InputError
from bayesgrowth.estimators import AUTO, REGISTERED, estimator_named
from bayesgrowth.fitting.averaging import add_pointwise, sample_statistics
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.fitting.terms import Screening
from bayesgrowth.inference.cross_validation import untied
from bayesgrowth.inference.netcdf import ATTRIBUTE, KIND, read, restored_settings, settings_record
from bayesgrowth.inference.settings import Round
from bayesgrowth.model.structure import Structure
from bayesgrowth.provenance import versions
from bayesgrowth.tags import SetAside, Tags
from bayesgrowth.tags.table import MEASURED

FORMAT = 1  # of a fit of one estimator
AVERAGE_FORMAT = 2  # which holds such a fit for each member
_SECOND = "second_data"


def assemble(
    spec: Specification,
    draws: xr.DataTree,
    rounds: list[Round],
    added: Sequence[str] = (),
    stopped: str | None = None,
) -> Posterior:
    """Put the data and the description beside the draws, so that the tree stands alone."""
    made_with = versions()
    tags, tree, rows = spec.tags, draws.copy(), _as_dataset(spec.tags.table)
    tree["observed_data"] = xr.DataTree(rows[["recapture_size"]])
    tree["constant_data"] = xr.DataTree(rows.drop_vars("recapture_size"))
    if spec.second is not None:
        tree[_SECOND] = xr.DataTree(
            _as_dataset(spec.second.table).assign_attrs(source=spec.second.source)
        )
    description = {
        "format": FORMAT,
        "model": spec.estimator.name,
        "options": spec.estimator.model_dump(),
        "structure": spec.structure.model_dump(),
        **settings_record(spec.priors, spec.sampling, spec.recipe),
        "rounds": [each._asdict() for each in rounds],
        "edges": spec.edges.tolist(),
        "step": spec.step,
        "tags": {
            "source": tags.source,
            "time_unit": tags.time_unit,
            "size_unit": tags.size_unit,
            "columns": tags.columns,
            "set_aside": [{"line": int(line), "reason": reason} for line, reason in tags.set_aside],
            "notices": tags.notices,
            "later": tags.later.rename_axis("line").reset_index().to_dict("list"),
            "of_moults": tags.of_moults,
            "successive": tags.successive,
        },
        "screening": spec.screening._asdict(),
        "versions": made_with,
    }
    result = Posterior(spec, tree, rounds, made_with, list(added), stopped)
    description |= {"added": result.added, "stopped": stopped, "signature": _signature(result)}
    tree.attrs |= result.caution | {ATTRIBUTE: json.dumps(description, allow_nan=False)}
    return result


def _as_dataset(table: pd.DataFrame) -> xr.Dataset:
    numbers = {name: table[name].to_numpy() for name in MEASURED} | {"line": table.index}
    rows = xr.Dataset(
        {x: ("animal", y) for x, y in numbers.items()}, {"animal": np.arange(len(table))}
    )
    other = table.drop(columns=list(MEASURED))
    if not other.columns.empty:
        # One table of text, since users' headings need not be valid netCDF names.
        rows["other_columns"] = ("animal", "column"), other.to_numpy(dtype=object)
        rows.coords["column"] = other.columns.to_numpy(dtype=object)
    return rows


def _as_table(rows: xr.Dataset) -> pd.DataFrame:
    lines = pd.Index(rows["line"].to_numpy(), name="line")
    table = pd.DataFrame({name: rows[name].to_numpy() for name in MEASURED}, index=lines)
    if "other_columns" in rows:
        # Side by side, not joined, since animals counted on one line share its number.
        table = pd.concat([table, rows["other_columns"].to_pandas().set_axis(lines)], axis=1)
    return table.rename_axis(columns=None)


def assemble_average(
    members: dict[str, Posterior], weights: dict[str, float], left_out: dict[str, str]
) -> Result:
    """An average's tree, with an empty `posterior` for the caller to fill from its members."""
    first, statistics = next(iter(members.values())), sample_statistics(members, weights)
    groups = {name: first.idata[name].to_dataset() for name in ("observed_data", "constant_data")}
    groups |= {"posterior": xr.Dataset(coords=statistics.coords), "sample_stats": statistics}
    tree = xr.DataTree.from_dict(groups | {f"members/{x}": y.idata for x, y in members.items()})
    description = {
        "format": AVERAGE_FORMAT,
        "model": AUTO,
        "weights": weights,
        "left_out": left_out,
        "seed": first.specification.sampling.seed,
        "versions": first.versions,
    }
    tree.attrs |= first.caution | {ATTRIBUTE: json.dumps(description, allow_nan=False)}
    return Result(AUTO, members, weights, tree, left_out)


def _signature(result: Posterior) -> list[float]:
    """Some growth by a user's own estimator, to show if other code has since taken its name."""
    spec = result.specification
    if spec.estimator.name not in REGISTERED:
        return []
    sizes = np.quantile(spec.tags.release_size, [0.1, 0.5, 0.9])
    period = spec.whole_period()._replace(length=float(spec.tags.time_at_liberty.mean()))
    moments = result.groups(np.arange(1))[0].increment_moments(sizes, period)
    return np.nan_to_num(moments).ravel().tolist()


def load(path: str | Path) -> Result:
    """Open a saved growth fit of any format so far."""

    def restore(tree: xr.DataTree, description: dict[str, Any]) -> Result:
        if description["model"] != AUTO:
            return Result.of(posterior(tree, description))
        trees = {name: tree["members"][name].copy() for name in description["weights"]}
        members = {name: posterior(x, json.loads(x.attrs[ATTRIBUTE])) for name, x in trees.items()}
        result = Result(AUTO, members, description["weights"], tree, description["left_out"])
        if "log_likelihood" not in tree:  # as in release 0.2.0
            add_pointwise(result)
        return result

    def posterior(tree: xr.DataTree, description: dict[str, Any]) -> Posterior:
        if "log_likelihood" in tree:  # release 0.2.0 left ties in it
            saved = tree["log_likelihood"]["recapture_size"]
            saved.values = untied(saved.to_numpy())
        result = _restore(tree, description)
        spec, signature = result.specification, description.get("signature", [])
        same = not signature or {x.name for x in spec.parameters} == {*spec.priors}
        if not (same and np.allclose(_signature(result), signature, rtol=1e-6, atol=0)):
            raise InputError(
                f"The estimator now registered as {spec.estimator.name} is not the one that made "
                f"{path}: it gives other growth. Register the code as it was, or fit again."
            )
        result.groups()  # proves that the draws are there
        return result

    return read(path, KIND, AVERAGE_FORMAT, restore)


def _restore(tree: xr.DataTree, description: dict[str, Any]) -> Posterior:
    """One estimator's posterior, from its tree and the description that was saved with it."""
    data = xr.merge([tree[group].to_dataset() for group in ("observed_data", "constant_data")])
    reading = description["tags"]
    reading = reading | {
        "set_aside": tuple(SetAside(**row) for row in reading["set_aside"]),
        "notices": tuple(reading["notices"]),
        "later": pd.DataFrame(reading["later"]).set_index("line"),
    }
    tags, second = Tags(_as_table(data), **reading), None
    if _SECOND in tree:
        rows = tree[_SECOND].to_dataset()
        second = Tags(_as_table(rows), tags.time_unit, tags.size_unit, rows.attrs["source"])
    spec = Specification(
        tags=tags,
        second=second,
        estimator=estimator_named(description["model"])(**description["options"]),
        structure=Structure(**description["structure"]),
        **restored_settings(description),
        edges=np.array(description["edges"]),
        step=description["step"],
        screening=Screening.restored(description.get("screening", {})),
    )
    rounds = [Round(**each) for each in description["rounds"]]
    added, stopped = description.get("added", []), description.get("stopped")
    return Posterior(spec, tree, rounds, description["versions"], added, stopped)
