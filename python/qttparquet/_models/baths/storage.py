"""A bath in a saved file."""

import dataclasses

import h5py

from qttparquet._models.baths.closed_forms import CLOSED_FORMS, Bath
from qttparquet._models.baths.hybridisation import SampledBath, sampled_indices
from qttparquet._models.baths.tabulated import TabulatedBath
from qttparquet._support.hdf5 import get, kind_of, put


def write(group: h5py.Group, bath: Bath) -> None:
    if isinstance(bath, TabulatedBath):
        put(group, kind="table", values=bath.values)
    elif isinstance(bath, SampledBath):
        put(group, kind="samples", n=sampled_indices(), values=bath.values)
    else:
        kind = kind_of(bath, CLOSED_FORMS)
        names = [field.name for field in dataclasses.fields(CLOSED_FORMS[kind]) if field.compare]
        put(group, kind=kind, **{name: getattr(bath, name) for name in names})


def read(group: h5py.Group, beta: float) -> Bath:
    content = get(group)
    kind = content.pop("kind")
    if kind in ("table", "samples"):
        return (TabulatedBath if kind == "table" else SampledBath)(beta, content["values"])
    return CLOSED_FORMS[kind](**content)
