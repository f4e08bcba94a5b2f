"""Names for the kinds of array that pass between modules."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Integers: TypeAlias = NDArray[np.int64]
Reals: TypeAlias = NDArray[np.float64]
Values: TypeAlias = NDArray[Any]
"""Real or complex numbers."""
Points: TypeAlias = NDArray[np.int64]
"""Indices with a row for each variable and a column for each point."""
