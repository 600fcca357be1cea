"""Where a grown cell came from."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self


@dataclass(frozen=True)
class Origin:
    """With the same model and version, `seed` and `index` grow the same cell again.

    `n_undergrown` and `n_overgrown` count the attempts that were rejected before this one.
    """

    model: str
    algorithm: str
    seed: int
    index: int
    version: str
    n_undergrown: int = 0
    n_overgrown: int = 0

    @classmethod
    def from_metadata(cls, metadata: Mapping[str, Any]) -> Self | None:
        """None unless a file's metadata holds a whole origin."""
        if all(type(metadata.get(field.name)) is field.type for field in fields(cls)):
            return cls(**{field.name: metadata[field.name] for field in fields(cls)})
        return None
