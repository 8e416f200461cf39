"""The posterior, and ArviZ's views of the sampler."""

import math
import warnings
from typing import Any

import arviz_plots as azp
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.model.parameters import Parameter
from bayesgrowth.report.pictures import (
    BLUE,
    ORANGE,
    WIDTH,
    Picture,
    label,
    panels,
    shortened,
    with_set_margins,
)

_MOST_PANELS, _MOST_PAIRS = 18, 6


def priors_and_posteriors(posterior: Posterior) -> Picture:
    """Each parameter's posterior, under its prior."""
    spec, shown = posterior.specification, _shown(posterior)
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
    return Picture(
        with_set_margins(figure, left=0.15, gap=0.6),
        "Priors against posteriors",
        "Both are densities on one scale. A weak prior is low and nearly flat under its posterior."
        + _left_out(posterior, _MOST_PANELS),
    )


def traces(posterior: Posterior) -> Picture:
    """Each parameter's draws, chain by chain."""
    height = 2.1 * math.ceil(len(_shown(posterior)) / 3)
    thin = {"trace": {"linewidth": 0.4, "alpha": 0.7}}
    return Picture(
        with_set_margins(_by_arviz(azp.plot_trace, posterior, height, col_wrap=3, visuals=thin)),
        "Traces",
        "Each colour is one chain. They should overlap, with no trends or flat stretches."
        + _left_out(posterior, _MOST_PANELS),
    )


def energy(posterior: Posterior) -> Picture:
    """The sampler's energy, against its change from draw to draw."""
    return Picture(
        _by_arviz(azp.plot_energy, posterior, 3),
        "Energy",
        "The two distributions should be alike. A much narrower one for the transitions means "
        "that the sampler is slow to reach the tails.",
    )


def pairs(posterior: Posterior) -> Picture:
    """The joint draws of each pair of parameters, with any that diverged."""
    count = min(len(_shown(posterior)), _MOST_PAIRS)
    points = {"divergence": {"color": "red"}, "scatter": {"size": 3, "alpha": 0.2}}
    size = min(1.6 * count, WIDTH), min(2 * count, WIDTH)
    figure = _by_arviz(azp.plot_pair, posterior, *size, most=count, visuals=points)
    for axes in figure.axes:
        axes.xaxis.set_major_locator(MaxNLocator(2))
        axes.tick_params(labelleft=axes.get_subplotspec().is_first_col())
    return Picture(
        with_set_margins(figure, gap=0.15),
        "Pairs",
        "Joint draws. Any that diverged are red, and show where the sampler had trouble."
        + _left_out(posterior, _MOST_PAIRS),
    )


def _by_arviz(
    plot: Any, posterior: Posterior, height: float, width: float = WIDTH, most: int = _MOST_PANELS,
    **options: Any,
) -> Any:  # fmt: skip
    statistics = posterior.idata["sample_stats"].to_dataset()
    draws = {
        _variable_name(name, number): (("chain", "draw"), x.reshape(statistics["energy"].shape))
        for number, (name, _, x) in enumerate(_shown(posterior)[:most])
    }
    groups = {"posterior": xr.Dataset(draws, statistics.coords), "sample_stats": statistics}
    # Given a figure that has a canvas, pyplot starts no back end, and so needs no window or Tk.
    figure = Figure((width, height))
    plt.figure(FigureCanvasAgg.new_manager(figure, id(figure)).canvas.figure)
    canvas = {
        "num": id(figure),
        "clear": True,
        "figsize": (width, height),
        "figsize_units": "inches",
    }
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Ignoring specified arguments")  # the same size
            plot(
                xr.DataTree.from_dict(groups), backend="matplotlib", figure_kwargs=canvas, **options
            )
    finally:
        plt.close(figure)  # or pyplot would keep it, and a notebook show it
    return figure


def _shown(posterior: Posterior) -> list[tuple[str, Parameter, np.ndarray]]:
    """Long vectors of incidental parameters give way to the rest."""
    ordered = sorted(posterior.estimated(), key=lambda x: x[1].incidental and bool(x[1].dims))
    return ordered[:_MOST_PANELS]


def _variable_name(label: str, number: int) -> str:
    """Distinct though shortened, and with a look-alike for the slash that a tree cannot take."""
    padding = " " * number if len(label) > 30 else ""
    return shortened(label).replace("/", "∕") + padding


def _left_out(posterior: Posterior, most: int) -> str:
    count = len(posterior.estimated())
    return f" Only {most} of {count} parameters are drawn." if count > most else ""
