"""Names for the array types in signatures."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.floating[Any]]
"""An array of floats."""

Indices: TypeAlias = NDArray[np.integer[Any]]
"""An array of integers."""
