"""Opens what a run has saved."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from qttparquet._exact.dmft.solution import LocalSolution
from qttparquet._problems import problem_type, systems
from qttparquet._results import storage
from qttparquet._solver.dga.references import read_impurity, read_reference


def load(path: str | os.PathLike[str]) -> Any:
    """Opens a file that `save` wrote, or a checkpoint.

    Args:
        path: The HDF5 file, of this release or of an earlier one.

    Returns:
        The `Solution` or `MeasuredVertex`, bit for bit as it was. That of a checkpoint has no
        `chi` or `pauli_error`. A `Diagonalized` is worked out again from its model.

    Raises:
        ValueError: If the file is truncated, damaged, of another program or of a newer format.
        OSError: If it is missing or may not be read.

    Example:
        >>> import qttparquet as qp
        >>> qp.solve(qp.HubbardAtom(U=1, beta=1), 1e-2, engine="dense").save("atom.h5")
        >>> qp.load("atom.h5").model
        HubbardAtom(U=1.0, beta=1.0)
    """
    with storage.open_ours(Path(path)) as file:
        if storage.is_impurity(file):
            return read_impurity(file)
    record, chi_in_box, results = storage.read(Path(path), systems(), read_reference)
    if record.request.system.is_for_dmft_alone:
        return LocalSolution(record, results)
    if record.guide and not record.history:  # the trains of this checkpoint have had no cycle yet
        record = replace(record.guide, converged=False)
    warnings = tuple(results["warnings"].splitlines()) if "warnings" in results else None
    solution_type = problem_type(record.request.model).solution_type
    return solution_type(record, chi_in_box, results.get("pauli_error"), warnings)
