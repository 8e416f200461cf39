"""Method D in our coordinates, against the same model in direct ones, both under nutpie."""

import time

import numpy as np
import nutpie
import pymc as pm
import xarray as xr

import bayesgrowth as bg
from bayesgrowth.inference.convergence import summarise
from bayesgrowth.inference.run import draw
from bayesgrowth.inference.specification import Specification, specify
from bayesgrowth.simulate.prawns import simulate_prawns


def direct_model(spec: Specification) -> pm.Model:
    """Each animal's L∞ and age are sampled as they are."""
    tags = spec.tags
    with pm.Model() as model:
        p = {
            name: getattr(pm, chosen.prior.family)(name, **chosen.prior.arguments)
            for name, chosen in spec.priors.items()
        }
        linf = pm.Gamma("own_linf", mu=p["linf"], sigma=p["linf"] * p["linf_cv"], shape=len(tags))
        age_sd = p["age_mean"] * p["age_cv"]
        age = pm.Gamma("own_age", mu=p["age_mean"], sigma=age_sd, shape=len(tags))
        ages = {"release_size": age, "recapture_size": age + tags.time_at_liberty}
        for name, at in ages.items():
            size = linf * (1 - pm.math.exp(-p["k"] * at))
            pm.Normal(name, size, p["measurement_sd"], observed=tags.table[name])
    return model


def main() -> None:
    table = simulate_prawns("prawn-2", np.random.default_rng(1), measurement_sd=0.3)
    spec = specify(bg.read_tags(table, time_unit="week"), "D", None, {"seed": 1})
    ours, _ = draw(spec, progress=False)
    runs = {"ours": (ours.diagnostics.table, ours.idata["sample_stats"].attrs["sampling_time"])}

    compiled = nutpie.compile_pymc_model(direct_model(spec))
    started = time.perf_counter()
    trace = nutpie.sample(compiled, draws=1000, tune=400, chains=4, seed=1, progress_bar=False)
    seconds = time.perf_counter() - started
    runs["direct"] = summarise(xr.Dataset({x: trace.posterior[x] for x in spec.priors})), seconds

    rates = {}
    for name, (summary, seconds) in runs.items():
        rates[name] = summary["ess_bulk"].min() / seconds
        means = ", ".join(f"{x} {summary['mean'][x]:.4g}" for x in spec.priors)
        print(
            f"{name}: lowest bulk ESS {summary['ess_bulk'].min():.0f} in {seconds:.1f} s; {means}"
        )
    print(f"ESS a second, ours over direct: {rates['ours'] / rates['direct']:.0f} times")
