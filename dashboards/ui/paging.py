"""Long lists, a page at a time."""

from collections.abc import Callable
from math import ceil

from dashboards.web.addresses import whole_number

ROWS_A_PAGE = 50  # Engineering judgement.


def paged(wanted: str | None, total: int, address_of: Callable[..., str]) -> tuple[int, list[tuple[str, str]]]:
    """The first row of the page nearest to the one wanted, and the steps from it. Calls `address_of(page=)`."""
    last = max(ceil(total / ROWS_A_PAGE), 1)
    number = min(whole_number(wanted) or 1, last)
    steps = (("Previous", number - 1), ("Next", number + 1))
    return (number - 1) * ROWS_A_PAGE, [(label, address_of(page=to)) for label, to in steps if 1 <= to <= last]
