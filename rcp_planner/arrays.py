"""The array type, and time as whole nanoseconds so that equal stamps compare equal."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

NANOSECONDS = 1_000_000_000


def nanoseconds(seconds: float) -> int:
    """Round a duration in seconds to whole nanoseconds."""
    return round(seconds * NANOSECONDS)
