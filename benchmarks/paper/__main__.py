"""Redraws the paper's results, and prints the numbers behind each curve.

python -m benchmarks.paper [--quick] [--output FOLDER] [FIGURE ...]
"""

import argparse
import time
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.paper import compression, equations, iteration, timing
from benchmarks.plotting import draw

FIGURES = {
    "bonds": compression.bonds,
    "equations": equations.errors,
    "crossing": equations.crossing,
    "atom": iteration.atom,
    "anderson": iteration.anderson,
    "times": timing.times,
    "truncation": compression.truncation,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figures", nargs="*", metavar="FIGURE", help=", ".join(FIGURES))
    parser.add_argument("--quick", action="store_true", help="sizes that suit two cores")
    parser.add_argument("--output", type=Path, default=Path("build/paper"))
    options = parser.parse_args()
    if unknown := set(options.figures) - set(FIGURES):
        parser.error(f"unknown figures: {', '.join(sorted(unknown))}")
    options.output.mkdir(parents=True, exist_ok=True)
    for name in options.figures or FIGURES:
        started = time.perf_counter()
        with threadpool_limits(1):
            draw(FIGURES[name](options.quick), options.output / f"{name}.png")
        print(f"{name} took {time.perf_counter() - started:.0f} s\n", flush=True)


if __name__ == "__main__":
    main()
