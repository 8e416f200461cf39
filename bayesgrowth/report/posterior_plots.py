"""The posterior, and ArviZ's views of the sampler."""

from typing import Any

import arviz_plots as azp
import numpy as np
import xarray as xr

from bayesgrowth.inference.convergence import population
from bayesgrowth.inference.result import Result
from bayesgrowth.report.labels import label
from bayesgrowth.report.page import BLUE, ORANGE, WIDTH, Picture, panels, picture


def priors_and_posteriors(result: Result) -> Picture:
    spec, values = result.specification, result.values()
    free = [
        each for each in spec.estimator.parameters if spec.priors[each.name].prior.fixed is None
    ]
    figure, all_axes = panels(len(free), height=2.3)
    for axes, parameter in zip(all_axes, free, strict=True):
        draws, prior = values[parameter.name], spec.priors[parameter.name].prior.distribution
        least, most = np.quantile(draws, [0.001, 0.999])
        margin = 1.5 * (most - least) + 1e-3 * most
        x = np.linspace(max(least - margin, parameter.limits[0]), most + margin, 300)[1:]
        density = prior.pdf(x) / np.diff(prior.cdf(parameter.limits))
        heights, edges = np.histogram(draws, np.linspace(x[0], x[-1], 101), density=True)
        axes.stairs(heights, edges, fill=True, color=BLUE, alpha=0.7, label="posterior")
        axes.plot(x, density, color=ORANGE, label="prior")
        axes.set(xlabel=label(parameter.name, parameter.unit, spec.tags), yticks=[])
        axes.spines["left"].set_visible(False)
    all_axes[0].legend()
    return picture(
        figure,
        "Priors against posteriors",
        "Both are densities on one scale. A weak prior is low and nearly flat under its posterior.",
    )


def sampler(result: Result) -> list[Picture]:
    draws = population(result.idata)
    statistics = result.idata["sample_stats"].to_dataset()
    tree = xr.DataTree.from_dict({"posterior": draws, "sample_stats": statistics})
    count = len(draws.data_vars)

    def plot(function: Any, height: float, width: float = WIDTH, **options: Any) -> Any:
        size = {"figsize": (width, height), "figsize_units": "inches"}
        drawn = function(tree, backend="matplotlib", figure_kwargs=size, **options)
        return drawn.viz["figure"].item()

    thin = {"trace": {"linewidth": 0.4, "alpha": 0.7}}
    pictures = [
        picture(
            plot(azp.plot_trace, 2.1 * -(-count // 3), col_wrap=3, visuals=thin),
            "Traces",
            "Each colour is one chain. They should overlap, with no trends or flat stretches.",
        ),
        picture(
            plot(azp.plot_energy, 3),
            "Energy",
            "The two distributions should be alike. A much narrower one for the transitions means "
            "that the sampler is slow to reach the tails.",
        ),
    ]
    if count > 1:
        points = {"divergence": {"color": "red"}, "scatter": {"size": 3, "alpha": 0.2}}
        pairs = plot(azp.plot_pair, min(1.6 * count, WIDTH), min(2 * count, WIDTH), visuals=points)
        caption = "Joint draws. Any that diverged are red, and show where the sampler had trouble."
        pictures.append(picture(pairs, "Pairs", caption))
    return pictures
