"""The compiler on a machine with no g++, and with libraries that lack what it tunes."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from bayesgrowth.numerics.compiler import function, tuning
from bayesgrowth.numerics.compiler.function import machine_code

pytestmark = pytest.mark.main_path


def test_a_missing_g_plus_plus_does_not_split_a_loop(monkeypatch):
    compiled, real = [], tuning.compile_graph
    monkeypatch.setattr(
        tuning, "compile_graph", lambda *a, **k: compiled.append(real(*a, **k)) or compiled[0]
    )
    inputs = [pt.dvector() for _ in range(40)]
    with pytensor.config.change_flags(cxx=""):
        tuning.tuned(
            inputs, [pt.exp(sum(inputs))], pytensor.compile.get_mode("NUMBA"), vectorised=True
        )
    assert len([x for x in compiled[0].maker.fgraph.apply_nodes if x.outputs[0].ndim]) == 1


@pytest.mark.parametrize(
    "part",
    [
        "pytensor.link.numba.dispatch.basic.register_funcify_and_cache_key",
        "bayesgrowth.numerics.compiler.tuning.VECTORISE",
    ],
)
def test_a_missing_part_gives_the_plain_compiler_and_one_notice(part, monkeypatch):
    monkeypatch.delattr(part)
    if part.startswith("pytensor"):
        for name in ("tuning", "vectorising"):
            monkeypatch.delitem(sys.modules, f"bayesgrowth.numerics.compiler.{name}")
    function._say_that_it_is_plain.cache_clear()
    x, scale = pt.dvector(), pytensor.shared(np.array(2.0), "scale")
    with pytest.warns(UserWarning, match="plain compiler") as told:
        for _ in range(2):
            code = machine_code([x], [pt.exp(scale * x)], [np.ones(2)], vectorised=True)
    assert (len(told), code.data_names) == (1, ["scale"])
    values = np.random.default_rng(0).normal(size=(200, 5))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda row: code.function(row, np.array(3.0))[0], values))
    np.testing.assert_allclose(found, np.exp(3 * values))
