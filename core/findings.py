"""One line of a go or no-go."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Finding:
    """`go` is None for what cannot be checked from here. With `warning`, it may fly, but unsafely."""

    name: str
    go: bool | None
    text: str
    warning: bool = False
