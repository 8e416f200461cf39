import os
import subprocess
import sys


def python(script, *arguments, **environment):
    """Run a script in a process of its own."""
    run = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(
        run, capture_output=True, encoding="utf-8", env=os.environ | environment, check=False
    )
