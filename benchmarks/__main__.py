"""`python -m benchmarks [NAME...]`"""

import subprocess
import sys

NAMES = [
    "release", "screen", "scale", "sampling", "matrices", "whole_fit", "projection", "memory",
    "crustaceans",
]  # fmt: skip

for name in sys.argv[1:] or NAMES:
    print(f"\n== {name} ==", flush=True)
    # A child's peak memory starts at its parent's, so each benchmark has a fresh process.
    subprocess.run(
        [sys.executable, "-c", f"from benchmarks.{name} import main; main()"], check=True
    )
