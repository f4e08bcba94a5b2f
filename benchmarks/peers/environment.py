"""Runs a program with the Python of the environment that TRIQS_PREFIX names."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any


def result_of(script: str, arguments: dict[str, object], ranks: int = 1) -> Any:
    """It takes its arguments as JSON, and prints a list of lists."""
    programs = Path(os.environ["TRIQS_PREFIX"], "bin")
    command = [programs / "mpiexec", "-n", str(ranks)] * (ranks > 1)
    command += [programs / "python", "-I", Path(__file__).with_name(script), json.dumps(arguments)]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return json.loads(next(x for x in output.splitlines() if x.startswith("[[")))
