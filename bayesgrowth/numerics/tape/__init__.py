"""Running a PyTensor graph fast, with nothing to compile for any one model or tag file.

`tracing` follows the graph with `arrays` that record their arithmetic. `layout` writes that record
as a tape of instructions, which `player` runs. `Function` joins them, and is all that the rest of
the package uses. None of it knows of growth.
"""

from bayesgrowth.numerics.tape.function import Function

__all__ = ["Function"]
