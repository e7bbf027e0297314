"""Sizes past which input is refused. Each is far above any real survey."""

from bayes_ichthyo.errors import InputError

MAX_FILE_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_ROW_CHARACTERS = 1_000_000
MAX_SHEET_CELLS = 50_000_000
MAX_STAGES = 500
MAX_SAMPLES_BY_STAGES = 50_000_000
MAX_GRID_CELLS = 200_000
# More are accepted, and gathered into about so many: a fit holds every draw of every cell.
MOST_CELLS_USED = 10_000


def refuse_above(limit: int, size: float, what: str, source: str) -> None:
    """Raise when `size`, a number of `what`, is past `limit`."""
    if size > limit:
        raise InputError(f"{source}: too large: {size:,.0f} {what}, and the limit is {limit:,}")
