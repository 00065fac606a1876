"""Names for the array types that the engines pass around."""

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Points = NDArray[np.float64]
"""One row a point."""
