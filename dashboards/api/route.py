"""One operation of the API: what serves it and what describes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel

from dashboards.api.parameters import Parameter, Query

PREFIX = "/api/v1"

Json = dict[str, Any]


@dataclass(frozen=True)
class Route:
    name: str
    path: str
    summary: str
    answer: Callable[[Any, Query], Json]
    """Is given the SiteAccess where the path holds {site}, else the Visit."""
    gives: type[BaseModel] | None
    parameters: Sequence[Parameter] = ()
    takes: type[BaseModel] | None = None
    method: Literal["GET", "POST"] = "GET"
    scope: Literal["read", "push"] = "read"
