"""Simulated programmes whose columns have names that no list holds, among columns that mislead.

The reader must give the true pairs, or refuse once with advice that gives them.
"""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from bayesgrowth.options import Unsettled
from bayesgrowth.tags import read_tags

OTHERS = ["row", "site", "haul", "lat", "lon", "depth", "temp", "sex", "weight", "year"]
NAMES = {
    "english": {
        "tag": "Floy_T_bar", "date": "when_sampled", "size": "Crpc_lgth_mm", "row": "ID",
        "site": "Reef", "haul": "Pot", "lat": "Lat", "lon": "Long", "depth": "Depth_m",
        "temp": "SST", "sex": "MF", "weight": "Wet mass", "year": "Season",
    },
    "spanish": {
        "tag": "Marca", "date": "Fecha", "size": "LC", "row": "Registro", "site": "Sitio",
        "haul": "Lance", "lat": "Latitud", "lon": "Longitud", "depth": "Prof", "temp": "Temp",
        "sex": "Sexo", "weight": "Peso", "year": "Temporada",
    },
}  # fmt: skip
NAMES["opaque"] = {
    name: f"q{letter}" for name, letter in zip(NAMES["english"], "abcdefghijkno", strict=True)
}


def programme(seed):
    """Every capture of animals that grow by von Bertalanffy's curve, in order of date."""
    rng = np.random.default_rng(seed)
    count, noise = rng.choice([25, 80, 400]), rng.choice([0.3, 1.5])
    trips = np.sort(rng.choice(1500, rng.choice([8, 60]), replace=False))
    rows = []
    for animal in range(count):
        days = np.sort(rng.choice(trips, rng.choice([1, 2, 2, 3]), replace=False))
        start, linf, k = rng.uniform(40, 110), rng.normal(140, 8), rng.gamma(16, 0.25 / 16)
        tag = f"B{animal:04}" if seed % 2 else 4000 + animal
        site, sex = rng.integers(4), rng.choice(["F", "M"])
        for day in days:
            size = linf - (linf - start) * np.exp(-k * (day - days[0]) / 365) + rng.normal(0, noise)
            date = pd.Timestamp("2015-01-13") + pd.Timedelta(days=day)
            rows.append({
                "tag": tag, "date": date, "size": round(size, seed % 3 // 2), "site": "NESW"[site],
                "haul": rng.integers(1, 30), "lat": round(43 + site / 4 + rng.normal(0, 0.01), 3),
                "lon": round(147 + site / 9 + rng.normal(0, 0.01), 3), "sex": sex,
                "depth": round(10 + 5 * site + rng.gamma(4), 1), "year": date.year,
                "temp": round(14 + 4 * np.sin(day / 58) + rng.normal(0, 0.3), 1),
                "weight": round(size**3 / 2000 * rng.lognormal(0, 0.05)),
            })  # fmt: skip
    table = pd.DataFrame(rows).sort_values("date", kind="stable").reset_index(drop=True)
    kept = ["tag", "date", "size", *rng.choice(OTHERS, rng.integers(0, 11), replace=False)]
    return table.assign(row=table.index + 1), list(rng.permutation(kept))


def laid_out(layout, table, kept, names):
    order = table.groupby("tag").cumcount()
    shown = table.assign(date=table["date"].dt.strftime("%d/%m/%Y"))[kept]
    if layout == "captures":
        return shown.rename(columns=names)
    if layout == "two files":
        return [shown[own].rename(columns=names) for own in (order == 0, order > 0)]
    first, second = (
        shown[order == n].set_index(table["tag"][order == n].rename(None)) for n in (0, 1)
    )
    second = second.drop(columns=["tag", "sex", "row"], errors="ignore")
    again = {name: f"{x}_b" for name, x in names.items()}
    return first.rename(columns=names).join(second.rename(columns=again), how="inner")


def true_pairs(table):
    both = [own for _, own in table.groupby("tag") if len(own) > 1]
    return sorted([*x["size"].iloc[:2], (x["date"].iloc[1] - x["date"].iloc[0]).days] for x in both)


def outcome(seed, layout, language):
    table, kept = programme(seed)
    source, how = laid_out(layout, table, kept, NAMES[language]), "read"
    try:
        tags = read_tags(source, time_unit="day", date_order="dmy")
    except Unsettled as refusal:
        if "NAME" in refusal.options.get("columns", {}).values():
            return "no advice"
        tags, how = (
            read_tags(source, time_unit="day", date_order="dmy", **refusal.options),
            "advised",
        )
    is_right = sorted(tags.table.iloc[:, :3].to_numpy().tolist()) == true_pairs(table)
    return how if is_right else f"{how} wrongly"


@pytest.mark.parametrize("language", NAMES)
@pytest.mark.parametrize("layout", ["captures", "recaptures", "two files"])
def test_roles_are_found_from_the_cells(layout, language):
    outcomes = Counter(outcome(seed, layout, language) for seed in range(8))
    assert outcomes.keys() <= {"read", "advised"} and outcomes["read"] >= 6
