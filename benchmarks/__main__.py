"""`python -m benchmarks [NAME...]`"""

import sys
from importlib import import_module

BY_DEFAULT = ["coordinates", "crustaceans"]

for name in sys.argv[1:] or BY_DEFAULT:
    print(f"\n== {name} ==", flush=True)
    import_module(f"benchmarks.{name}").main()
