"""Timestamps before 1970 that older releases of Arrow wrote wrongly in Parquet's INT96.

Those writers stored a negative time of day. Read in microseconds, as far dates must be, it
is taken as unsigned, and the date comes 2⁶⁴ nanoseconds, or 584 years, too late.

This module needs pyarrow, so it is imported on first use.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa

_LATE_MICROSECONDS = 2**64 // 1000
_LATE_REMAINDER = 2**64 % 1000
_LAST_IN_NANOSECONDS = 2**63 // 1000
"""In microseconds, the last instant that a timestamp in nanoseconds can hold."""


def mended(
    in_microseconds: pa.Array, in_nanoseconds: pa.Array, written_unit: str | None
) -> pa.Array:
    """A column's true timestamps, from a reading of it in each unit."""
    microseconds = in_microseconds.cast(pa.int64()).fill_null(0).to_numpy()
    nanoseconds = in_nanoseconds.cast(pa.int64()).fill_null(0).to_numpy()
    too_far = microseconds > _LAST_IN_NANOSECONDS
    # The product wraps round just as the reading in nanoseconds did.
    has_remainder = nanoseconds - 1000 * microseconds == _LATE_REMAINDER
    if written_unit == "ns":
        late = too_far
    elif written_unit is None:
        late = too_far & has_remainder
    else:
        late = has_remainder  # which a coarser unit could not have held
    microseconds = np.where(late, microseconds - _LATE_MICROSECONDS, microseconds)
    missing = in_microseconds.is_null().to_numpy(zero_copy_only=False)
    return pa.array(microseconds, mask=missing).cast(in_microseconds.type)
