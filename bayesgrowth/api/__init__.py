"""The public Python interface. `bayesgrowth` itself offers each of its names."""

from bayesgrowth.machine import prepare_libraries

prepare_libraries()  # before any module here imports them
