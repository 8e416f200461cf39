"""The public Python interface. `bayesgrowth` itself offers each of its names."""
