"""The TOML file that describes a run."""

import copy
import inspect
import json
import tomllib
import zlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

from qttparquet._analysis.read import read_vertex
from qttparquet._convergence.mixing import MIXINGS
from qttparquet._exact.dmft.run import checked_settings
from qttparquet._models.baths.closed_forms import CLOSED_FORMS, Bath
from qttparquet._models.densities import BetheLattice, DensityOfStates
from qttparquet._models.kanamori import Kanamori
from qttparquet._models.lattices import Lattice
from qttparquet._models.model import Model
from qttparquet._models.named_lattices import NAMED, SquareLattice
from qttparquet._problems import models
from qttparquet._readers.bath import read_bath
from qttparquet._readers.density_of_states import read_density_of_states
from qttparquet._readers.vertex_arrays import vertex_file
from qttparquet._readers.wannier.read import read_lattice
from qttparquet._results.request import INSULATOR, METAL, DmftSettings
from qttparquet._results.result import Result
from qttparquet._solver.load import load
from qttparquet._solver.solve import solve
from qttparquet._support import checks
from qttparquet._support.text import read_text
from qttparquet._support.types import Entries

Built = TypeVar("Built")

_SIZE_LIMIT = 1_000_000
"""In bytes. A larger file is something else that was named by mistake."""

# The keys of each table are the arguments of the class or function that its `kind` names.
_BATHS: dict[str, Callable[..., Bath]] = {**CLOSED_FORMS, "file": read_bath}
_LATTICES: dict[str, Callable[..., Lattice]] = {**NAMED, "hoppings": Lattice, "file": read_lattice}
_WITHOUT_MOMENTA: dict[str, Callable[..., Lattice]] = {
    "bethe": BetheLattice,
    "dos": DensityOfStates,
}
_SOLVER_KEYS = [
    name for name in inspect.signature(solve).parameters if name not in ("model", "progress", "mpi")
]
_DMFT_KEYS = [*inspect.signature(checked_settings).parameters]
_TEMPERATURES = {"T": "beta", "beta": "T"}
_OF_KANAMORI = ("J", "Up", "orbitals")
"""Beside U in [model], they make it a `Kanamori`."""
_TABLES = ("model", "bath", "solver")


class Run(NamedTuple):
    model: Model
    options: Entries
    """Keyword arguments of `solve`."""


@dataclass(frozen=True)
class RunFile:
    path: Path
    document: Entries

    @classmethod
    def read(cls, path: Path, assignments: Sequence[str] = ()) -> "RunFile":
        """`assignments`, such as "model.beta=100", replace values of the file."""
        try:
            file = cls(path, tomllib.loads(read_text(path, _SIZE_LIMIT)))
        except tomllib.TOMLDecodeError as error:
            raise ValueError(f"{path} is not valid TOML: {error}") from None
        for assignment in assignments:
            name, equals, text = assignment.partition("=")
            if not equals:
                raise ValueError(
                    f"--set {assignment!r} must have the form table.key=value, as in model.beta=100"
                )
            file = file.changed({name: parse_value(text.strip())})
        return file

    def changed(self, values: Mapping[str, object]) -> "RunFile":
        """With other values under dotted keys."""
        document = copy.deepcopy(self.document)
        for name, value in values.items():
            *tables, key = (part.strip() for part in name.split("."))
            if not (tables and key):
                raise ValueError(
                    f"{name!r} must have the form table.key=value, as in model.beta=100"
                )
            table = document
            for part in tables:
                table = table.setdefault(part, {})
                if not isinstance(table, dict):
                    raise ValueError(f"cannot set {name}: {part} is a value, not a table")
            if tables == ["model"] and key in _TEMPERATURES:  # either stands for the other
                table.pop(_TEMPERATURES[key], None)
            table[key] = value
        return RunFile(self.path, document)

    def build(self) -> Run:
        try:
            return _build_run(self.document, self.path.parent)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{self.path}: {error}") from None

    @property
    def has_lattice(self) -> bool:
        """Known before the run is built, which may fail."""
        model = self.document.get("model")
        is_in_model = isinstance(model, dict) and bool({"lattice", "size"} & {*model})
        return is_in_model or "lattice" in self.document

    def sweep_table(self) -> Entries:
        return _table(self.document, "sweep")

    def digest(self) -> str:
        """Changes with the problem, but not with how long or on how many threads it may run."""
        same = self.changed({"solver.max_iterations": 0, "solver.threads": 0}).document
        return f"{zlib.crc32(json.dumps(same, sort_keys=True, default=str).encode()):08x}"


def parse_value(text: str) -> object:
    """A TOML value; else a number such as .5; else a word whose quotes the shell took off."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except ValueError:
        try:
            return float(text)
        except ValueError:
            return text
    return value


def _build_run(document: Entries, folder: Path) -> Run:
    """The paths in it start from `folder`."""
    _check_keys(document, [*_TABLES, "lattice", "dmft", "sweep"], "the top level")
    model, options = _table(document, "model"), _table(document, "solver")
    of_each = isinstance(bath := document.get("bath", {}), list)
    if "model" not in document and (of_each or "path" not in _table(document, "bath")):
        raise ValueError("the table [model] is missing")

    if "T" in model:
        if "beta" in model:
            raise ValueError("[model] has both T and beta; remove one")
        model["beta"] = 1 / checks.positive("model.T", model.pop("T"))
    if shell := {x: model.pop(x) for x in _OF_KANAMORI if x in model}:
        model["U"] = {"U": model["U"], **shell} if "U" in model else shell
    if isinstance(model.get("U"), dict):
        model["U"] = _build({"kanamori": Kanamori}, {"kind": "kanamori"} | model["U"], "model.U")
    has_lattice = "lattice" in document or "lattice" in model
    usual = "hubbard" if has_lattice else "anderson" if "bath" in document else "atom"
    kind = model.setdefault("kind", usual)
    kinds: Mapping[str, Callable[..., Model]] = models()
    extra: Entries = {}
    if "bath" in _fields(kinds[checks.choice("model.kind", kind, kinds)]):
        if "bath" not in document:
            raise ValueError(f"model.kind = {kind!r} needs a table [bath]")
        baths = [_bath(x, folder) for x in (bath if of_each else [bath])]
        extra["bath"] = baths if of_each else baths[0]
        model = _defaults_from_bath(extra["bath"]) | model
    elif "bath" in document:
        subject = "an atom" if kind == "atom" else f"model.kind = {kind!r}"
        raise ValueError(f"{subject} has no [bath]; remove it, or set model.kind = 'anderson'")
    if "lattice" in _fields(kinds[kind]):
        extra["lattice"] = _lattice(document, model, folder)
        if isinstance(model.get("V"), list):
            model["V"] = _by_bond("model.V", model["V"])
    elif has_lattice:
        raise ValueError(f"model.kind = {kind!r} has no [lattice]; remove it, or set 'hubbard'")
    if "dmft" in document and "reference" in options:
        raise ValueError("[dmft] and solver.reference both give the impurity; remove one")
    built, options = _build(kinds, model, "model", **extra), _solver_options(options, folder)
    if "dmft" in document:
        options["reference"] = _dmft_settings(_table(document, "dmft"), folder)
    return Run(built, options)


def _bath(given: object, folder: Path) -> Bath:
    table = _table({"bath": given}, "bath")
    if "path" in table:
        table = {"kind": "file"} | table | {"path": _path(folder, "bath.path", table["path"])}
    return _build(_BATHS, table, "bath")


def _dmft_settings(options: Entries, folder: Path) -> DmftSettings:
    _check_keys(options, _DMFT_KEYS, "[dmft]")
    if options.get("start", METAL) not in (METAL, INSULATOR):
        options["start"] = load(_path(folder, "dmft.start", options["start"]))
    return checked_settings(**options)


def _lattice(document: Entries, model: Entries, folder: Path) -> Lattice:
    """Takes it out of the model's table, if it stands there."""
    inner = _table(model, "lattice") | {
        x: model.pop(x) for x in _fields(SquareLattice) if x in model
    }
    model.pop("lattice", None)
    table = _table(document, "lattice")
    if twice := set(inner) & set(table):
        raise ValueError(f"{twice.pop()} of the lattice stands both in [model] and in [lattice]")
    table |= inner
    kind = checks.choice("lattice.kind", table.get("kind", "square"), _LATTICES | _WITHOUT_MOMENTA)
    if kind == "dos" and "path" in table:
        table["path"] = _path(folder, "lattice.path", table["path"])
        return _build({kind: read_density_of_states}, table, "lattice")
    if kind in _WITHOUT_MOMENTA:
        return _build(_WITHOUT_MOMENTA, table, "lattice")
    if "size" not in table:
        raise ValueError("model.kind = 'hubbard' needs a table [lattice] with its size")
    usual = "square"
    if "path" in table:
        usual, table["path"] = "file", _path(folder, "lattice.path", table["path"])
    elif "hoppings" in table:
        usual, table["hoppings"] = "hoppings", _by_bond("lattice.hoppings", table["hoppings"])
    return _build(_LATTICES, {"kind": usual} | table, "lattice")


def _by_bond(name: str, rows: object) -> dict[tuple[object, ...], object]:
    """From rows of R and a value, such as [1, 0, -1.0] or [[1, 0], -1.0]."""
    if not (isinstance(rows, list) and all(isinstance(x, list) and len(x) > 1 for x in rows)):
        raise ValueError(f"{name} must be rows of R and its value, as [1, 0, -1.0], got {rows}")
    values = {tuple(R[0] if isinstance(R[0], list) else R): t for *R, t in rows}
    if len(values) < len(rows):
        raise ValueError(f"{name} lists one R twice")
    return values


def _solver_options(options: Entries, folder: Path) -> Entries:
    _check_keys(options, _SOLVER_KEYS, "[solver]")
    if isinstance(options.get("mixing"), dict):
        options["mixing"] = _build(MIXINGS, options["mixing"], "solver.mixing")
    for key in ("irreducible", "reference"):
        if isinstance(table := options.get(key), dict) and "path" in table:
            files = {
                x: _path(folder, f"solver.{key}.{x}", table[x])
                for x in ("path", "green")
                if x in table
            }
            options[key] = _build(
                {"file": read_vertex}, {"kind": "file"} | table | files, f"solver.{key}"
            )
    if vertex_file(options.get("irreducible"), folder):
        options["irreducible"] = _path(folder, "solver.irreducible", options["irreducible"])
    for key in ("start", "reference"):
        if key in options and not isinstance(options[key], Result):
            options[key] = load(_path(folder, f"solver.{key}", options[key]))
    if not isinstance(options.get("checkpoint", True), bool):
        options["checkpoint"] = _path(folder, "solver.checkpoint", options["checkpoint"])
    return options


def _path(folder: Path, name: str, value: object) -> Path:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be the name of a file, got {value!r}")
    return folder / Path(value).expanduser()


def _defaults_from_bath(bath: object) -> dict[str, float]:
    """The β and U in a bath's file, for a model that names none."""
    return {name: x for name in ("beta", "U") if (x := getattr(bath, name, None)) is not None}


def _table(document: Entries, name: str) -> Entries:
    table = document.get(name, {})
    if not isinstance(table, dict):
        raise ValueError(f"{name} must be a table, written [{name}], got {table!r}")
    return dict(table)


def _build(
    kinds: Mapping[str, Callable[..., Built]], table: Entries, name: str, **extra: object
) -> Built:
    if "kind" not in table:
        _check_keys(table, {"kind"}.union(*map(_fields, kinds.values())), f"[{name}]")
        raise ValueError(f"[{name}] lacks the key 'kind'; allowed: {', '.join(map(repr, kinds))}")
    kind = kinds[checks.choice(f"{name}.kind", table["kind"], kinds)]
    fields = {key: field for key, field in _fields(kind).items() if key not in extra}
    _check_keys(table, ["kind", *fields], f"[{name}]")
    for key, field in fields.items():
        if field.default is field.empty and key not in table:
            raise ValueError(f"[{name}] lacks the key {key!r}")
    return kind(**{key: value for key, value in table.items() if key != "kind"}, **extra)


def _fields(kind: Callable[..., object]) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(kind).parameters
    return {name: parameter for name, parameter in parameters.items() if not name.startswith("_")}


def _check_keys(table: Entries, allowed: Collection[str], place: str) -> None:
    for key in table:
        if key not in allowed:
            hint = _home_of(key) or checks.alternatives(key, sorted(allowed))
            raise ValueError(f"unknown key {key!r} in {place}; {hint}")


def _home_of(key: str) -> str | None:
    """Where a key belongs that stands in the wrong table."""
    if key in _SOLVER_KEYS:
        return "it belongs in [solver]"
    if key in _DMFT_KEYS:
        return "it belongs in [dmft]"
    if key in (*inspect.get_annotations(Model), *_OF_KANAMORI, "T"):
        return "it belongs in [model]"
    return None
