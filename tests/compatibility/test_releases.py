import json
import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from tests.compatibility import record
from tests.oracles.distance import all_points, distance
from tests.oracles.reference import DATA

RELEASES = sorted((DATA / "releases").iterdir())
UPGRADE_STEPS = {
    '== ("asymptotic", "cross")': '== ("cones", "cones")',  # which engine "auto" took
    'engine="asymptotic"': 'engine="cones"',
}


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return request.param


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def test_every_call_still_binds(release):
    today = record.signatures()
    for name, old in recorded(release, "signatures").items():
        new = today[name]
        if old is None:
            continue
        if name == "qttparquet.solve":  # another engine meets the same tol, unless one is named
            old["engine"][1] = new["engine"][1]
            old["tol"][1] = new["tol"][1]  # None stands for the same 1e-4
        if name == "qttparquet.dmft":  # the bath follows from the accuracy
            old["bath_sites"][1] = new["bath_sites"][1]
        assert {key: new.get(key) for key in old} == old, name
        positional = [key for key, (kind, _) in old.items() if "POSITIONAL" in kind]
        assert list(new)[: len(positional)] == positional, name
        assert all(new[key][1] is not None for key in new.keys() - old.keys()), name


def test_every_flag_means_what_it_did(release):
    today = record.flags()
    for name, old in recorded(release, "flags").items():
        kind, count, *rest = old["action"]
        allowed = (
            [count, "+"] if isinstance(count, int) and count else [count]
        )  # any number of them
        assert today[name]["action"] in [[kind, x, *rest] for x in allowed], name
        assert set(old["choices"] or ()) <= set(today[name]["choices"] or ()), name


def outdated_samples():
    """Those of today's manual run with it, and no other runs twice."""
    seen = {*record.samples(Path()).values()}
    for folder in RELEASES:
        for name, text in recorded(folder, "samples").items():
            if text not in seen:
                seen.add(text)
                yield folder, name


@pytest.mark.parametrize(
    ("folder", "name"), [*outdated_samples()], ids=lambda value: getattr(value, "name", value)
)
@pytest.mark.filterwarnings("ignore:Σ of this method")
def test_the_samples_of_its_manual_run(folder, name, tmp_path, monkeypatch):
    shutil.copytree("examples", tmp_path / "examples")
    shutil.copy("examples/triqs_solver.h5", tmp_path)
    monkeypatch.chdir(tmp_path)
    text = recorded(folder, "samples")[name]
    if name.endswith(".py"):
        for old, new in UPGRADE_STEPS.items():
            text = text.replace(old, new)
        exec(compile(text, name, "exec"), {})
    else:
        for run in re.split(r"\n\n(?=model = )", text):  # the blocks of one page
            Path(name).write_text(run)
            assert main(["solve", name, "--set=solver.tol=1e-2"]) == 0


def files(pattern):
    """As the release and the name of the run."""
    return pytest.mark.parametrize(
        ("release", "name"),
        [(x, path.stem) for x in RELEASES for path in sorted(x.glob(f"{pattern}.h5"))],
        indirect=["release"],
        ids=lambda value: getattr(value, "name", value),
    )


@files("*")
def test_its_files_hold_what_they_did(release, name):
    qp.load(release / f"{name}.h5").save("again.h5")
    with np.load(release / f"{name}.npz") as file:
        expected = dict(file)
    for result in map(qp.load, (release / f"{name}.h5", "again.h5")):
        found = record.values(result, not name.startswith("checkpoint"))
        found |= record.at_momenta(result) if "Phi_q" in expected else {}
        for key, values in expected.items():
            np.testing.assert_allclose(
                found[key], values, 0, allowed(result, key, values), err_msg=key
            )


def allowed(result, key, values):
    """What a file holds is the same to round-off. The rest is worked out again, by today's code."""
    if isinstance(result, qp.Diagonalized):
        return 1e-2 if key == "error_estimate" else 1e-7
    is_at_momenta = "_q" in key and isinstance(result, qp.LatticeSolution)
    if is_at_momenta and result.engine != "cones":
        return result.tol / 10 * abs(values).max()
    # Those of a diagonalised reference come from inverting its F, with this machine's rounding.
    is_inverted = key in ("Gamma", "Phi", "Lambda") and getattr(result, "bath_sites", None)
    unit = max(1, np.abs(values).max())
    return 1e-9 if is_at_momenta else (1e-10 if is_inverted else 1e-12) * unit


@pytest.mark.filterwarnings("ignore:the noise and the box", "ignore:the thermal", "ignore:the ref")
@pytest.mark.parametrize("name", [*record.KINDS][-5:])
def test_a_checkpoint_of_a_lattice_is_resumed(name, tmp_path):
    old, path = DATA / "releases/d3e6ba6", tmp_path / "state.h5"
    shutil.copy(old / f"checkpoint_{name}.h5", path)
    earlier, finished = qp.load(path).history, qp.load(old / f"{name}.h5")
    engine = {"engine": "auto"} if name == "lattice_on_trains" else {}
    solution = record.KINDS[name](checkpoint=path, **engine)
    assert solution.history[:3] == earlier
    assert solution.sigma(0) == pytest.approx(finished.sigma(0), abs=finished.tol / 10)


@pytest.mark.parametrize("name", ["cross", "svd", "dense"])
def test_the_same_call_gives_the_same_solution(release, name):
    old, (model, options) = qp.load(release / f"{name}.h5"), record.RUNS[name]
    for start in (None, old):
        new = qp.solve(model, start=start, **options)
        assert new.R == old.R
        assert distance(new, old) <= old.tol


def test_its_checkpoint_is_resumed(release):
    shutil.copy(release / "checkpoint.h5", "state.h5")
    earlier, (model, options) = qp.load("state.h5").history, record.RUNS["checkpoint"]
    solution = qp.solve(model, checkpoint="state.h5", **options)
    assert solution.history[:3] == earlier
    assert solution.history[3].residual < earlier[0].residual / 4
    assert distance(solution, qp.solve(model, 1e-9, R=3, engine="dense")) <= solution.tol


@files("checkpoint_of_*")
def test_a_checkpoint_of_the_engine_that_cones_replaced_is_resumed(release, name):
    shutil.copy(release / f"{name}.h5", "state.h5")
    earlier, (model, options) = qp.load("state.h5").history, record.RUNS[name]
    solution = qp.solve(model, checkpoint="state.h5", **options)
    assert solution.history[:3] == earlier
    converged = qp.solve(model, options["tol"] / 30, irreducible=options["irreducible"])
    assert distance(solution, converged) <= solution.tol


@files("asymptotic")
def test_cones_give_the_solution_of_the_asymptotic_engine(release, name):
    old, (model, options) = qp.load(release / f"{name}.h5"), record.RUNS[name]
    for start in (None, old):
        new = qp.solve(model, start=start, **options)
        assert new.window >= old.window
        assert distance(new, old, all_points(old.window)) <= old.tol


def test_its_pickled_trains_open(release):
    ramp, shift = pickle.loads((release / "trains.pickle").read_bytes())
    assert qp.qtt.contract(shift, ramp).to_dense() == pytest.approx(np.roll(np.arange(8), -1))


def test_a_checkpoint_of_dmft_is_resumed_but_its_result_is_not_taken_for_a_new_one(tmp_path):
    old, named = DATA / "releases/d3e6ba6", "--set=solver.method=parquet"
    run, output = str(old / "dga.toml"), tmp_path / "model.U=2.h5"
    shutil.copy(old / "checkpoint_with_dmft.h5", tmp_path / "model.U=2.checkpoint.h5")
    assert main(["solve", run, named, "-qo", str(output)]) == 0
    earlier = qp.load(old / "checkpoint_with_dmft.h5").history
    assert qp.load(output).history[: len(earlier)] == earlier
    assert qp.load(output).sigma(0) == pytest.approx(qp.load(old / "dga.h5").sigma(0), abs=1e-3)
    sweep = ["sweep", run, named, "--over=model.U=2", "-qo", str(tmp_path)]
    assert main(sweep) == 0
    shutil.copy(old / "dga.h5", output)
    assert main(sweep) == 1
