"""The data frames in a file from R's `saveRDS` or `save`. Nothing in it is run.

`rdata.read_rda` converts a whole workspace, so it fails on any function in it, and of two columns
with one name it keeps the last. So rdata parses the file, and converts each column alone.
"""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd
import rdata
from rdata.parser._xdr import ParserXDR

from bayesgrowth.errors import InputError
from bayesgrowth.tags.r_classes import as_column

_XDR = re.compile(rb"(RDX[23]\n)?X\n")  # how R saves by default
_RAW, _INTEGERS = 24, 13  # R's codes for these types


class _Parser(ParserXDR):
    """rdata stops at a raw vector, as in a saved plot or image. Here that is an empty one."""

    def parse_R_object(self, *arguments: Any, **keywords: Any) -> Any:
        head = self.file.read(8)
        self.file.seek(-len(head), 1)
        if head[3] == _RAW and len(arguments) < 3 and keywords.get("info_int") is None:
            self.file.seek(int.from_bytes(head[4:]), 1)
            start = self.file.tell()
            self.file.write(head[:3] + bytes([_INTEGERS, 0, 0, 0, 0]))
            self.file.seek(start)
        return super().parse_R_object(*arguments, **keywords)


def data_frames(data: bytes) -> dict[str, pd.DataFrame]:
    """By their names in R. A list is searched for frames, and a matrix counts as one."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of classes, which `as_column` reads
            frames = dict(_frames_in("", _parsed(data).object))
    except Exception as error:  # a damaged file fails in many ways
        raise InputError(
            "This R file is damaged, or holds objects that cannot be read. In R, save the one "
            "table with saveRDS(as.data.frame(x), file) or write.csv(x, file)."
        ) from error
    if not frames:
        raise InputError("This R file holds no data frame. In R, save one with saveRDS(x, file).")
    return frames


def _parsed(data: bytes) -> Any:
    if not (opening := _XDR.match(data)):
        return rdata.parser.parse_data(data)
    body, compact = memoryview(data)[opening.end() :], rdata.parser.DEFAULT_ALTREP_MAP
    return _Parser(body, expand_altrep=True, altrep_constructor_dict=compact).parse_all()


def _frames_in(name: str, node: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    for own, each in _pairs(node).items():  # what `save` wrote
        yield from _frames_in(own, each)
    attributes = _pairs(node.attributes)
    classes = list(_value(attributes["class"])) if "class" in attributes else []
    if node.info.type.name == "VEC" and (not classes or "data.frame" in classes):
        names = (
            _value(attributes["names"]) if "names" in attributes else range(1, len(node.value) + 1)
        )
        parts = [(str(own), each) for own, each in zip(names, node.value, strict=True)]
        if classes:
            columns = [_column(each).rename(own) for own, each in parts]
            yield name, pd.concat(columns, axis=1) if columns else pd.DataFrame()
        else:
            for own, each in parts:
                yield from _frames_in(f"{name}.{own}" if name else own, each)
    elif "dimnames" in attributes and not classes and getattr(_value(node), "ndim", 0) == 2:
        yield name, pd.DataFrame(_value(node), columns=_value(attributes["dimnames"])[-1])


def _column(node: Any) -> pd.Series:
    return as_column(_value(node), {x: _value(y) for x, y in _pairs(node.attributes).items()})


def _value(node: Any) -> Any:
    return rdata.conversion.convert(node, {}, default_encoding="utf-8")


def _pairs(node: Any) -> dict[str, Any]:
    """One of R's linked lists by name, or nothing if `node` is anything else."""
    found = {}
    while node is not None and node.info.type.name == "LIST":
        key = str(_value(node.tag))
        found[key], node = node.value
    return found
