"""Writes down what a release offers and stores. Run it with that release installed:

python -m tests.compatibility.record ITS_CHECKOUT tests/data/releases/ITS_COMMIT
"""

import argparse
import inspect
import json
import pickle
import re
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._cli.parser import build_parser
from tests.oracles import two_particle

DOPED = qp.AndersonImpurity(1, 4, qp.DiscreteBath([-0.7, 0.4], [0.6, 0.5]), density=0.8)
TABLE = qp.TabulatedBath(2, qp.FlatBand(1, 2)((2 * np.arange(40) + 1) * np.pi / 2))
RUNS = {
    "cross": (qp.HubbardAtom(0.5, 1), {"tol": 3e-2}),
    "svd": (
        qp.AndersonImpurity(1, 2, TABLE),
        {"tol": 1e-3, "R": 3, "engine": "svd", "mixing": 0.8},
    ),
    "dense": (
        qp.AndersonImpurity(1, 2, lambda nu: 0.3 / (1j * nu - 1), level=0.1),
        {"tol": 1e-8, "R": 3, "engine": "dense", "boundary": "open"},
    ),
    "checkpoint": (
        DOPED,
        {"tol": 1e-4, "R": 3, "engine": "cross", "irreducible": {"d": 1.0, "m": -1.0}},
    ),
    "asymptotic": (qp.HubbardAtom(0.5, 1), {"tol": 3e-2}),
    "checkpoint_of_auto": (
        DOPED,
        {"tol": 1e-3, "engine": "auto", "irreducible": {"d": 1.0, "m": -1.0}},
    ),
    "checkpoint_of_default": (
        qp.HubbardAtom(0.3, 1),
        {"tol": 2e-3, "mixing": 0.5, "irreducible": {"d": 0.3, "m": -0.3}},
    ),
    "lattice": (qp.HubbardModel(1, 1, qp.SquareLattice(4)), {"tol": 3e-2, "R": 3}),
}
RING = qp.Lattice({(1,): -1.0, (-1,): -1.0}, 6)
WITH_V = {"U": 1.5, "beta": 1, "lattice": RING, "density": 0.9, "V": 0.3}
KINDS = {
    "impurity_on_cones": lambda **x: qp.solve(DOPED, 1e-2, **x),
    "trains_alone": lambda **x: qp.solve(qp.HubbardAtom(0.5, 1), 3e-2, engine="cross-alone", **x),
    "half_filled": lambda **x: qp.solve(qp.HubbardModel(-2, 1, qp.SquareLattice(4)), 3e-2, **x),
    "triangular": lambda **x: qp.solve(
        qp.HubbardModel(2, 1, qp.TriangularLattice(6), density=0.8), 3e-2, **x
    ),
    "lattice_on_trains": lambda engine="cross", **x: qp.solve(
        qp.HubbardModel(2, 1.5, qp.SquareLattice(4)), 3e-2, engine=engine, **x
    ),
    "with_V": lambda **x: qp.solve(qp.HubbardModel(**WITH_V), 3e-2, **x),
    "atom_with_shells": lambda **x: qp.solve(
        qp.HubbardModel(2, 1, qp.Lattice({(1,): -0.5, (-1,): -0.5}, 2)),
        3e-2,
        irreducible="exact",
        shells=1,
        **x,
    ),
    "own_lambda": lambda **x: qp.solve(
        qp.HubbardModel(2, 1, RING), 3e-2, irreducible=dict(qp.HubbardAtom(2, 1).exact.Lambda), **x
    ),
    "around_measured": lambda **x: qp.solve(
        qp.HubbardModel(1, 0.5, RING), 1e-1, reference=measured(), **x
    ),
}
"""Further kinds of run, from format 3 on. The last five also have a checkpoint."""
RUN_FILES = {
    "ladder": "model = {U = 8, beta = 5, level = -1.8}\nlattice = {size = 8, t2 = -0.3}\n"
    "dmft = {bath_sites = 3}\nsolver = {method = 'ladder', tol = 3e-2}",
    "dga": "model = {U = 2, beta = 1, density = 0.9}\nlattice = {size = 4}\n"
    "dmft = {bath_sites = 2}\nsolver = {tol = 3e-2}",
}
RUN_FILES["checkpoint_with_dmft"] = RUN_FILES["dga"]
MADE_BY_THE_PACKAGE = qp.Solution, qp.LatticeSolution, qp.MeasuredVertex, qp.qtt.MPO


def measured():
    return two_particle.measured(qp.diagonalize(qp.HubbardAtom(1, 0.5)), 4)


def at_momenta(solution):
    """What a lattice works out again from its state."""
    axes = len(solution.model.lattice.shape)
    q, k, k2 = (x[:axes] for x in (([2, 1], [2, 0]), ([0, 1], [1, 1]), ([1, 2], [0, 2])))
    return {
        "Phi_q": [solution.Phi[r]([0, 1], -1, [0, 2], q) for r in "dmst"],
        "F_q_k_k2": [solution.F[r]([0, 1], -1, [0, -1], q, k, k2) for r in "dmst"],
        "singlets_q": solution.susceptibility("s", "s", [0, 1], q),
        "pairing_q": [x.eigenvalue for x in solution.pairing(2)],
    }


def values(solution, has_chi):
    n = np.arange(-4, 4, 3)
    found = {"sigma": solution.sigma(n), "green": solution.green(n)}
    for name in ("F", "Gamma", "Phi", "Lambda"):
        found[name] = np.array([getattr(solution, name)[r](*np.ix_(n, n, n)) for r in "dmst"])
    if has_chi:
        found["chi"] = [solution.chi[r](n) for r in "dm"]
        found["pauli_error"] = getattr(solution, "pauli_error", 0)
    if isinstance(solution, qp.LatticeSolution):
        k = ([[0], [1], [2]], [[0], [1], [1]])[: len(solution.model.lattice.shape)]
        found |= {"sigma_k": solution.sigma(n, k), "green_k": solution.green(n, k)}
        found |= {f"chi_{r}_q": chi(n, k) for r, chi in solution.chi.items() if has_chi}
    numbers = "density level double_occupancy quasiparticle_weight error_estimate tol R iterations"
    names = [x for x in [*numbers.split(), "converged"] if hasattr(solution, x)]
    return found | {name: getattr(solution, name) for name in names}


def parameters(function):
    """Each with its kind and its default; None for what is not called."""
    with suppress(TypeError, ValueError):
        found = inspect.signature(function).parameters.values()
        return {
            x.name: [x.kind.name, None if x.default is x.empty else repr(x.default)]
            for x in found
            if not x.name.startswith("_")
        }
    return None


def signatures():
    found = {}
    for module in (qp, qp.plot, qp.qtt):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            is_made_by_users = value not in MADE_BY_THE_PACKAGE
            found[path] = parameters(value) if is_made_by_users else None
            if inspect.isclass(value) and not issubclass(value, Exception):
                for member in {*dir(value), *getattr(value, "__dataclass_fields__", ())}:
                    if re.fullmatch(r"[^_].*|__(call|r?add|r?sub|r?mul|neg|truediv)__", member):
                        found[f"{path}.{member}"] = parameters(getattr(value, member, None))
    return dict(sorted(found.items()))


def flags():
    """By command, each with what it takes."""

    def actions(parser):
        return parser._actions  # noqa: SLF001 (argparse has no public way to them)

    (commands,) = (x for x in actions(build_parser()) if x.nargs == argparse.PARSER)
    return {
        f"{command} {flag}": {
            "action": [type(x).__name__, x.nargs, x.default],
            "choices": x.choices and list(x.choices),
        }
        for command, parser in commands.choices.items()
        for x in actions(parser)
        for flag in x.option_strings or [x.dest]
    }


def samples(checkout):
    pages = [checkout / "README.md", *sorted(checkout.glob("docs/*.md"))]
    examples = [x for x in sorted(checkout.glob("examples/*.*")) if x.suffix != ".h5"]
    found = {path.name: path.read_text() for path in examples}
    for page in pages:
        for language, suffix in (("python", "py"), ("toml", "toml")):
            if blocks := re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S):
                found[f"{page.stem}.{suffix}"] = "\n".join(blocks)
    return found


def record_kinds(folder):
    for i, (name, run) in enumerate(KINDS.items()):
        run().save(folder / f"{name}.h5")
        if i >= len(KINDS) - 5:
            with suppress(qp.ConvergenceError):
                run(checkpoint=folder / f"checkpoint_{name}.h5", max_iterations=3)
    measured().save(folder / "measured.h5")
    qp.diagonalize(DOPED).save(folder / "diagonalized.h5")
    qp.dmft(qp.HubbardModel(4, 2, RING, density=0.9), 2).save(folder / "dmft.h5")


def record_values(path):
    result = qp.load(path)
    found = values(result, has_chi=not path.name.startswith("checkpoint"))
    found |= at_momenta(result) if path.stem in KINDS and "sigma_k" in found else {}
    np.savez(path.with_suffix(".npz"), **found)


def record(checkout, folder):
    folder.mkdir(parents=True)
    surface = {"signatures": signatures(), "flags": flags(), "samples": samples(checkout)}
    for name, entries in surface.items():
        rows = (
            f"{json.dumps(key)}: {json.dumps(x, ensure_ascii=False)}" for key, x in entries.items()
        )
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")
    for name, (model, options) in RUNS.items():
        path = folder / f"{name}.h5"
        if name.startswith("checkpoint"):
            with suppress(qp.ConvergenceError):
                qp.solve(model, checkpoint=path, max_iterations=3, **options)
        else:
            qp.solve(model, **options).save(path)
    for name, text in RUN_FILES.items():
        (run := folder / f"{name}.toml").write_text(f"{text}\n")
        stopped = ["--set=solver.max_iterations=3", "--checkpoint"]
        target = stopped if name.startswith("checkpoint") else ["-o"]
        main(["solve", str(run), "-q", *target, str(run.with_suffix(".h5"))])
    record_kinds(folder)
    for path in folder.glob("*.h5"):
        record_values(path)
    # A train has no file of its own, so users keep it as a pickle.
    trains = qp.qtt.QTT.from_dense(np.arange(8.0)), qp.qtt.MPO.affine([[1]], [1], bits=3)
    (folder / "trains.pickle").write_bytes(pickle.dumps(trains))


if __name__ == "__main__":
    record(*map(Path, sys.argv[1:]))
