"""Names for the kinds of array and of table that pass between modules."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Integers: TypeAlias = NDArray[np.int64]
Reals: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Values: TypeAlias = NDArray[Any]
"""Real or complex numbers; which of the two is known only at run time."""
Points: TypeAlias = NDArray[np.int64]
"""Indices with a row for each variable and a column for each point."""
Entries: TypeAlias = dict[str, Any]
"""What a TOML, JSON or HDF5 file holds under each name, before it is checked."""
