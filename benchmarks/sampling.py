"""The lowest bulk ESS a second, of tuning and drawing. Ours include the pilot and every round."""

import shutil

import xarray as xr

import bayesgrowth as bg
from bayesgrowth.fitting.run import draw
from bayesgrowth.fitting.specification import specify
from bayesgrowth.inference.convergence import population, summarise
from benchmarks import direct, jags
from benchmarks.prawns import prawns

_PRIORS = {name: f"{kind}({a}, {b})" for name, (kind, a, b) in direct.PRIORS.items()}
# The references mix so slowly that an ESS from 1,000 draws a chain is mostly noise.
_REFERENCE_DRAWS = 20_000


def ours(animals: int) -> tuple[xr.Dataset, float]:
    result, _ = draw(specify(bg.read_tags(prawns(animals)), "D", _PRIORS, {"seed": 1}))
    return population(result.idata), result.idata["sample_stats"].attrs["sampling_time"]


def rate(name: str, draws: xr.Dataset, seconds: float) -> float:
    summary = summarise(draws)
    lowest, r_hat = summary["ess_bulk"].min(), summary["r_hat"].max()
    means = ", ".join(f"{x} {summary['mean'][x]:.4g}" for x in ("k", "linf", "linf_cv"))
    print(f"  {name}: ESS {lowest:,.0f} in {seconds:.1f} s; R-hat {r_hat:.2f}; {means}", flush=True)
    return lowest / seconds


def main() -> None:
    d = rate("D", *ours(350))
    theirs = rate("direct", *direct.sample(prawns(), _REFERENCE_DRAWS))
    print(f"D over direct nutpie: {d / theirs:,.0f} times")
    if shutil.which("jags"):
        theirs = rate("JAGS", *jags.sample(prawns(), _REFERENCE_DRAWS))
        print(f"D over JAGS: {d / theirs:,.0f} times")
    else:
        print("JAGS is not installed.")
    print(f"Ten times the animals: {d / rate('D, 3,500', *ours(3500)):.1f} times the time")
