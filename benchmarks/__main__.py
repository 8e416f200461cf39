"""`python -m benchmarks [NAME...]`"""

import sys
from importlib import import_module

NAMES = ["sampling", "matrices", "whole_fit", "memory", "crustaceans"]

for name in sys.argv[1:] or NAMES:
    print(f"\n== {name} ==", flush=True)
    import_module(f"benchmarks.{name}").main()
