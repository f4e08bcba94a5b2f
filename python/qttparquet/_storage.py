"""The HDF5 layout of solutions and checkpoints. docs/files.md describes it."""

import dataclasses
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from qttparquet._baths import CLOSED_FORMS, Bath
from qttparquet._channels import CHANNELS
from qttparquet._control import Pace
from qttparquet._dyson import Propagator
from qttparquet._engines.base import Tensor
from qttparquet._engines.tensors import Grid, SignedTrain
from qttparquet._hdf5 import create_hdf5, is_hdf5, open_hdf5, put_array, text
from qttparquet._hybridisation import SampledBath, sampled_indices
from qttparquet._mixing import MIXINGS
from qttparquet._models import MODELS, AndersonImpurity, Model
from qttparquet._record import Cycle, Problem, Record
from qttparquet._settings import Settings
from qttparquet._tabulated import TabulatedBath
from qttparquet._vertices import Vertices
from qttparquet.qtt import QTT

FORMAT_VERSION = 1
_PACKAGE_VERSION = version("qttparquet")
_HISTORY = ("residual", "error_estimate", "threshold", "seconds")


class Stored(NamedTuple):
    record: Record
    chi_in_box: Mapping[str, Tensor]
    """Empty in a checkpoint."""
    results: Mapping[str, Any]
    """Numbers and plain arrays, for readers without this package."""


def write(path: Path, stored: Stored) -> None:
    record = stored.record
    problem, propagator = record.problem, record.propagator
    with create_hdf5(path) as file:
        _put(
            file,
            format="qttparquet",
            format_version=FORMAT_VERSION,
            package_version=_PACKAGE_VERSION,
        )
        _write_model(file.create_group("model"), problem.model)
        settings = dataclasses.asdict(problem.settings)
        _put(
            file.create_group("settings/mixing"),
            kind=_name(MIXINGS, problem.settings.mixing),
            **settings.pop("mixing"),
        )
        _put(
            file["settings"],
            **settings,
            irreducible=problem.irreducible,
            signature=problem.signature,
        )
        _put(
            file.create_group("state"),
            converged=record.converged,
            is_complex=propagator.is_complex,
            symmetrise=propagator.symmetrise,
            **dataclasses.asdict(record.pace),
        )
        _put(
            file.create_group("history"),
            **{
                name: np.array([getattr(cycle, name) for cycle in record.history])
                for name in _HISTORY
            },
            ranks=np.array([list(cycle.ranks.values()) for cycle in record.history], np.int64),
        )
        assert propagator.dynamic is not None
        _write_tensor(file.create_group("tensors/sigma"), propagator.dynamic)
        families = {
            "Phi": record.vertices.reducible,
            "Lambda": record.vertices.irreducible,
            "chi": stored.chi_in_box,
        }
        for name, tensors in families.items():
            for r, tensor in tensors.items():
                _write_tensor(file.create_group(f"tensors/{name}_{r}"), tensor)
        if stored.results:
            _put(file.create_group("results"), **stored.results)


def is_ours(path: Path) -> bool:
    """Whether it is a solution or a checkpoint."""
    if not is_hdf5(path):
        return False
    with open_hdf5(path) as file:
        return _has_our_mark(file)


def _has_our_mark(file: h5py.File) -> bool:
    return text(file.attrs.get("format", "")) == "qttparquet"


def read(path: Path) -> Stored:
    with open_hdf5(path) as file:
        if not _has_our_mark(file):
            raise ValueError(f"{path} is an HDF5 file, but no solution or checkpoint of qttparquet")
        if (found := file.attrs["format_version"]) not in range(1, FORMAT_VERSION + 1):
            raise ValueError(
                f"{path} has the newer format version {found}, from qttparquet "
                f"{text(file.attrs.get('package_version', '?'))}; "
                f"this one reads up to {FORMAT_VERSION}, so upgrade it"
            )
        try:
            return _read_stored(file)
        except (TypeError, ValueError, IndexError) as error:
            raise ValueError(f"{path} is damaged: {error}") from None


def _read_stored(file: Any) -> Stored:
    options, state = _get(file["settings"]), _get(file["state"])
    irreducible, signature = options.pop("irreducible"), options.pop("signature")
    mixing = _get(file["settings/mixing"])
    options.setdefault("max_bond", None)
    settings = Settings(**options, mixing=MIXINGS[mixing.pop("kind")](**mixing))
    model = _read_model(file["model"])

    def tensors(name: str, channels: str, variables: int) -> dict[str, Tensor]:
        return {
            r: _read_tensor(file[f"tensors/{name}_{r}"], variables, settings.R) for r in channels
        }

    sigma = _read_tensor(file["tensors/sigma"], 1, settings.R)
    record = Record(
        Problem(model, settings, irreducible, signature),
        Propagator(model, settings.box, state["is_complex"], sigma, state["symmetrise"]),
        Vertices(settings.box, tensors("Phi", "dmst", 3), tensors("Lambda", "dmst", 3)),
        _read_history(_get(file["history"])),
        Pace(state["threshold"], state["rate"], state["safe_weight"]),
        state["converged"],
    )
    if "results" not in file:
        return Stored(record, {}, {})
    return Stored(record, tensors("chi", "dm", 1), _get(file["results"]))


def _put(group: Any, **values: Any) -> None:
    """Arrays become datasets, and numbers and words attributes. None is left out."""
    for name, value in values.items():
        if isinstance(value, np.ndarray | tuple):
            put_array(group, name, np.asarray(value))
        elif value is not None:
            group.attrs[name] = value


def _get(group: Any) -> dict[str, Any]:
    values = {name: np.asarray(value).item() for name, value in group.attrs.items()}
    return values | {name: item[()] for name, item in group.items() if hasattr(item, "shape")}


def _name(kinds: Mapping[str, type], value: object) -> str:
    return next(name for name, kind in kinds.items() if isinstance(value, kind))


def _write_model(group: Any, model: Model) -> None:
    _put(
        group,
        kind=_name(MODELS, model),
        U=model.U,
        beta=model.beta,
        level=model.level,
        density=model.density,
    )
    if not isinstance(model, AndersonImpurity):
        return
    bath: Any = model._delta.bath
    if isinstance(bath, TabulatedBath):
        content = {"kind": "table", "values": bath.values}
    elif isinstance(bath, SampledBath):
        content = {"kind": "samples", "n": sampled_indices(), "values": bath.values}
    else:
        arguments = {x.name: getattr(bath, x.name) for x in dataclasses.fields(bath) if x.compare}
        content = {"kind": _name(CLOSED_FORMS, bath), **arguments}
    _put(group.create_group("bath"), **content)


def _read_model(group: Any) -> Model:
    arguments = _get(group)
    if "bath" in group:
        arguments["bath"] = _read_bath(_get(group["bath"]), arguments["beta"])
    return MODELS[arguments.pop("kind")](**arguments)


def _read_bath(content: dict[str, Any], beta: float) -> Bath:
    kind = content.pop("kind")
    if kind in ("table", "samples"):
        return (TabulatedBath if kind == "table" else SampledBath)(beta, content["values"])
    return CLOSED_FORMS[kind](**content)


def _read_history(columns: Mapping[str, Any]) -> tuple[Cycle, ...]:
    return tuple(
        Cycle(
            iteration=i + 1,
            ranks=dict(zip(CHANNELS, ranks.tolist(), strict=False)),
            **{name: float(columns[name][i]) for name in _HISTORY},
        )
        for i, ranks in enumerate(columns["ranks"])
    )


def _write_tensor(group: Any, tensor: Tensor) -> None:
    if isinstance(tensor, Grid):
        # An axis on which the values do not depend has length 1.
        distinct = tuple(slice(None if stride else 1) for stride in tensor.array.strides)
        _put(group, layout="dense", values=tensor.array[distinct])
    else:
        assert isinstance(tensor, SignedTrain)
        cores = {f"core_{site}": core for site, core in enumerate(tensor.train.cores())}
        _put(group, layout=tensor.grid.layout.name, **cores)


def _read_tensor(group: Any, variables: int, R: int) -> Tensor:
    content = _get(group)
    layout = content.pop("layout")
    if layout == "dense":
        return Grid(np.broadcast_to(content["values"], (2**R,) * variables))
    train = QTT([content[f"core_{site}"] for site in range(len(content))], variables, layout)
    if train.bits != R:
        raise ValueError(f"{group.name} has {train.bits} bits, but R = {R}")
    return SignedTrain(train._train, train._grid)
