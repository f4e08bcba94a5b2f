"""The JSON files of ComCTQMC and of Sémon's CT-HYB: functions as `real` and `imag`."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from qttparquet._readers import columns
from qttparquet._readers.functions.level import Impurity
from qttparquet._readers.functions.series import Series
from qttparquet._readers.functions.to_bath import Function, to_reading
from qttparquet._readers.names import Kind
from qttparquet._readers.source import (
    POLARISED,
    RETARDED,
    SEVERAL_ORBITALS,
    SPIN_MIXING,
    SUPERCONDUCTING,
    Reading,
    Source,
)
from qttparquet._support.types import Entries, Values

_PARAMETERS = "params.json"
_ANOMALOUS = re.compile(r"[pm]phi", re.I)


def recognises(source: Source) -> bool:
    return source.is_json


def read(source: Source) -> Reading:
    document = _load(source)
    if (name := _file_of_functions(document)) is not None:  # ComCTQMC's parameters
        parameters: Entries | None = document
        source = replace(source, path=source.path.parent / name)
        document = _load(source)
    else:
        parameters = _parameters_beside(source)
    entries = {"": document} if "imag" in document else document
    entries = {key: x for key, x in entries.items() if isinstance(x, dict) and "imag" in x}
    if not entries:
        raise source.error("no entry of this JSON file has the lists 'real' and 'imag'")
    functions = {key: _complex(source, entry, repr(key)) for key, entry in entries.items()}
    if parameters is None:
        keys, impurity, kind = _keys(source, functions), Impurity(), columns.kind_of_file(source)
    else:
        keys, impurity = (
            _keys_in_matrix(source, parameters, functions),
            _impurity(source, parameters),
        )
        kind = Kind.HYBRIDISATION

    spins = []
    for key in keys:
        beta = entries[key].get("beta", (parameters or document).get("beta"))
        if beta is None:
            beta = source.require_beta(
                f"{key!r} has no entry 'beta', nor a {_PARAMETERS} beside it"
            )
        spins.append(Series.of(source, _number(source, beta, "'beta'"), functions[key]))
    polarised = f"{POLARISED}; or the entries are {SEVERAL_ORBITALS}"
    reading = to_reading(source, [Function(kind, spins, polarised=polarised)], impurity)
    return reading._replace(group=" and ".join(keys))


def _load(source: Source) -> Entries:
    try:
        document = json.loads(source.text)
    except json.JSONDecodeError as error:
        raise source.error(f"this is not valid JSON: {error.msg}", error.lineno) from None
    except RecursionError:
        raise source.error("this JSON is nested too deeply") from None
    if not isinstance(document, dict):
        raise source.error("this JSON file has no named entries")
    return document


def _file_of_functions(document: Entries) -> str | None:
    section = document.get("hybridisation")
    name = section.get("functions") if isinstance(section, dict) else None
    return name if isinstance(name, str) else None


def _parameters_beside(source: Source) -> Entries | None:
    """Only if they are for this very file."""
    path = source.path.with_name(_PARAMETERS)
    if not path.is_file():
        return None
    parameters = _load(replace(source, path=path))
    name = _file_of_functions(parameters)
    return parameters if name is not None and Path(name) == Path(source.path.name) else None


def _numbers(source: Source, value: object, name: str) -> Values:
    with suppress(ValueError):  # lists of unequal lengths
        array = np.array(value)
        if array.dtype.kind in "iuf" and np.isfinite(array).all():
            return array.astype(float)
    raise source.error(f"{name} must hold finite numbers, without quotes")


def _number(source: Source, value: object, name: str) -> float:
    if (array := _numbers(source, value, name)).ndim:
        raise source.error(f"{name} must be one number")
    return float(array)


def _complex(source: Source, value: object, name: str, axes: int = 1) -> Values:
    """From real numbers, or from an object of `real` and `imag`."""
    parts = [value.get(x) for x in ("real", "imag")] if isinstance(value, dict) else [value] * 2
    real, imaginary = (_numbers(source, part, name) for part in parts)
    if real.shape != imaginary.shape or real.ndim != axes:
        raise source.error(
            f"{name} has 'real' of shape {real.shape} and 'imag' of {imaginary.shape}"
        )
    return real + 1j * imaginary * isinstance(value, dict)


def _keys(source: Source, functions: Mapping[str, Values]) -> list[str]:
    """Sémon's entries are named after two sites, or `pphi` and `mphi` for the anomalous ones."""
    if any(_ANOMALOUS.fullmatch(key) and values.any() for key, values in functions.items()):
        raise source.error(f"the file has a cluster with {SUPERCONDUCTING}")
    keys = [key for key in functions if not _ANOMALOUS.fullmatch(key)]
    links_sites = any(re.fullmatch(r"(\d)(?!\1)\d", key) for key in keys)
    if len(keys) > 2 or links_sites or not keys:
        raise source.error(f"the entries {', '.join(map(repr, functions))} mean {SEVERAL_ORBITALS}")
    return keys


def _keys_in_matrix(
    source: Source, parameters: Entries, functions: Mapping[str, Values]
) -> list[str]:
    matrix = np.array(parameters["hybridisation"].get("matrix"), dtype=object)
    if matrix.shape != (2, 2):
        cause = f"{len(matrix)} flavours: {SEVERAL_ORBITALS}" if matrix.ndim == 2 else "no 'matrix'"
        raise source.error(f"its parameters have {cause}")
    for key in matrix.flat:
        if key != "" and not (isinstance(key, str) and key in functions):
            raise source.error(f"its parameters name the entry {key!r}, which it lacks")
    if any(key and functions[key].any() for key in (matrix[0, 1], matrix[1, 0])):
        raise source.error(f"the hybridisation has {SPIN_MIXING}")
    if not all(matrix.diagonal()):
        raise source.error(f"a flavour has no hybridisation: {POLARISED}")
    return list(dict.fromkeys(matrix.diagonal()))


def _impurity(source: Source, parameters: Entries) -> Impurity:
    """H = Σ (t_ab - μ δ_ab) c†_a c_b + Σ V_abcd c†_a c†_b c_c c_d, with no factor ½."""
    if "dyn" in parameters:
        raise source.error(f"its parameters have {RETARDED}")
    local = parameters.get("hloc")
    if not isinstance(local, dict):
        return Impurity()
    level = U = None
    if "one body" in local and "mu" in parameters:
        t = _complex(source, local["one body"], "'one body'", axes=2)
        if t.shape != (2, 2):
            raise source.error(f"'one body' has {SEVERAL_ORBITALS}")
        if not np.allclose(t, t[0, 0] * np.eye(2), 1e-8, 1e-10):
            raise source.error(
                f"in 'one body', {POLARISED}" if not t[0, 1] else f"it has {SPIN_MIXING}"
            )
        level = float(t[0, 0].real) - _number(source, parameters["mu"], "'mu'")
    two_body = local.get("two body")
    if isinstance(two_body, list) or (isinstance(two_body, dict) and "real" in two_body):
        if (V := _complex(source, two_body, "'two body'").real).size != 16:
            raise source.error(f"'two body' has {SEVERAL_ORBITALS}")
        V = V.reshape(2, 2, 2, 2)
        U = float(V[0, 1, 1, 0] + V[1, 0, 0, 1] - V[0, 1, 0, 1] - V[1, 0, 1, 0])
    return Impurity(level, U)
