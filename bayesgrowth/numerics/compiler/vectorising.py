"""A rewrite that puts the functions of `elementary` in place of the C library's."""

from hashlib import sha256
from pathlib import Path
from typing import Any

from pytensor import scalar
from pytensor.graph.basic import Apply
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key
from pytensor.tensor.elemwise import Elemwise

from bayesgrowth.numerics.compiler import elementary

_NAMES = {
    type(getattr(scalar, name)): name
    for name in ("exp", "expm1", "log", "log1p", "softplus", "sigmoid", "tanh")
}
# An edit voids the cache. So does a move, since cached code imports that module by its name.
_SOURCE = sha256(elementary.__name__.encode() + Path(elementary.__file__).read_bytes()).hexdigest()
_JUST_BEFORE_FUSION = 48.9  # a place in PyTensor's order of rewrites


class _Elementary(scalar.UnaryScalarOp):
    def __init__(self, name: str) -> None:
        self.name = name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Elementary) and self.name == other.name

    def __hash__(self) -> int:
        return hash(self.name)

    def make_node(self, x: Any) -> Apply:
        return Apply(self, [scalar.as_scalar(x)], [scalar.float64()])

    def impl(self, x: float) -> float:
        return getattr(scalar, self.name).impl(x)

    def c_code(self, *arguments: Any) -> str:
        """Never compiled, but PyTensor fuses only ops that have it, and hashes fused ops by it."""
        return f"/* {_SOURCE} */ {getattr(scalar, self.name).c_code(*arguments)}"


@register_funcify_and_cache_key(_Elementary)
def _kernel(op: _Elementary, **_: Any) -> tuple[Any, str]:
    return getattr(elementary, op.name), op.name + _SOURCE


@node_rewriter([Elemwise])
def _use_elementary(_: Any, node: Apply) -> Any:
    name, x = _NAMES.get(type(node.op.scalar_op)), node.inputs[0]
    if name and x.dtype == "float64" and not all(x.type.broadcastable):
        return [Elemwise(_Elementary(name))(x)]
    return None


VECTORISE = in2out(_use_elementary), _JUST_BEFORE_FUSION
