"""The posterior, and ArviZ's views of the sampler."""

from typing import Any

import arviz_plots as azp
import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator

from bayesgrowth.inference.result import Result
from bayesgrowth.model.parameters import Parameter
from bayesgrowth.report.labels import label
from bayesgrowth.report.page import (
    BLUE,
    ORANGE,
    WIDTH,
    Picture,
    panels,
    picture,
    shortened,
    with_set_margins,
)

_MOST_PANELS, _MOST_PAIRS = 18, 6


def priors_and_posteriors(result: Result) -> Picture:
    spec, shown = result.specification, _shown(result)
    figure, all_axes = panels(len(shown), height=2.3)
    for axes, (name, parameter, draws) in zip(all_axes, shown, strict=True):
        prior, (lower, upper) = spec.priors[parameter.name].prior.distribution, parameter.limits
        least, most = np.quantile(draws, [0.001, 0.999])
        margin = 1.5 * (most - least) + 1e-3 * abs(most) + 1e-12
        x = np.linspace(max(least - margin, lower), min(most + margin, upper), 300)[1:-1]
        density = prior.pdf(x) / np.diff(prior.cdf(parameter.limits))
        heights, edges = np.histogram(draws, np.linspace(x[0], x[-1], 101), density=True)
        axes.stairs(heights, edges, fill=True, color=BLUE, alpha=0.7, label="posterior")
        axes.plot(x, density, color=ORANGE, label="prior")
        axes.set(xlabel=label(shortened(name), parameter.unit, spec.tags), yticks=[])
        axes.spines["left"].set_visible(False)
    all_axes[0].legend()
    return picture(
        with_set_margins(figure, left=0.15, gap=0.6),
        "Priors against posteriors",
        "Both are densities on one scale. A weak prior is low and nearly flat under its posterior."
        + _left_out(result, _MOST_PANELS),
    )


def sampler(result: Result, *, in_brief: bool) -> list[Picture]:
    """`in_brief`, pairs of parameters are drawn only if there are divergences to find in them."""
    statistics = result.idata["sample_stats"].to_dataset()
    shape = statistics["energy"].shape
    draws = {
        _variable_name(name, number): (("chain", "draw"), x.reshape(shape))
        for number, (name, _, x) in enumerate(_shown(result))
    }
    posterior = xr.Dataset(draws, statistics.coords)
    tree = xr.DataTree.from_dict({"posterior": posterior, "sample_stats": statistics})
    count, paired = len(draws), list(draws)[:_MOST_PAIRS]

    def plot(function: Any, height: float, width: float = WIDTH, **options: Any) -> Any:
        size = {"figsize": (width, height), "figsize_units": "inches"}
        drawn = function(tree, backend="matplotlib", figure_kwargs=size, **options)
        return drawn.viz["figure"].item()

    thin = {"trace": {"linewidth": 0.4, "alpha": 0.7}}
    pictures = [
        picture(
            with_set_margins(plot(azp.plot_trace, 2.1 * -(-count // 3), col_wrap=3, visuals=thin)),
            "Traces",
            "Each colour is one chain. They should overlap, with no trends or flat stretches."
            + _left_out(result, _MOST_PANELS),
        ),
        picture(
            plot(azp.plot_energy, 3),
            "Energy",
            "The two distributions should be alike. A much narrower one for the transitions means "
            "that the sampler is slow to reach the tails.",
        ),
    ]
    if count > 1 and (result.diagnostics.divergences or not in_brief):
        points = {"divergence": {"color": "red"}, "scatter": {"size": 3, "alpha": 0.2}}
        size = min(1.6 * len(paired), WIDTH), min(2 * len(paired), WIDTH)
        pairs = plot(azp.plot_pair, *size, var_names=paired, visuals=points)
        for axes in pairs.axes:
            axes.xaxis.set_major_locator(MaxNLocator(2))
            axes.tick_params(labelleft=axes.get_subplotspec().is_first_col())
        caption = "Joint draws. Any that diverged are red, and show where the sampler had trouble."
        pictures.append(
            picture(
                with_set_margins(pairs, gap=0.15), "Pairs", caption + _left_out(result, _MOST_PAIRS)
            )
        )
    return pictures


def _shown(result: Result) -> list[tuple[str, Parameter, np.ndarray]]:
    """Long vectors of incidental parameters give way to the rest."""
    return sorted(result.estimated(), key=lambda x: x[1].incidental and bool(x[1].dims))[
        :_MOST_PANELS
    ]


def _variable_name(label: str, number: int) -> str:
    """Distinct though shortened, and with a look-alike for the slash that a tree cannot take."""
    return shortened(label).replace("/", "∕") + " " * number * (len(label) > 30)


def _left_out(result: Result, most: int) -> str:
    count = len(result.estimated())
    return f" Only {most} of {count} parameters are drawn." if count > most else ""
