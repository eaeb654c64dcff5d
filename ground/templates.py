"""The one way that a page is filled in, so that users' text is always escaped."""

from importlib import resources
from typing import Any

import jinja2

from ..core.version import software_version

MOST_ROWS = 2000
"""In a table, and as shapes on its map. A browser takes seconds to lay out more."""


def render(template: str, **values: Any) -> str:
    """Fill a template, named by its path in this package."""
    folder = resources.files(__package__)
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: folder.joinpath(name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template).render(version=software_version(), **values)
    # A name that is not valid UTF-8 arrives with lone surrogates, which could not be saved.
    return page.encode(errors="replace").decode()
