"""Makes a result show its answer and its picture in a notebook, in place of all its fields."""

from importlib import import_module
from typing import Any


def teach(result: Any) -> None:
    """Give the `Result` class, and each method's result class, the methods that notebooks look for."""
    methods = result.DESCRIPTOR.oneofs_by_name["method"].fields
    for kind in (result, *(type(getattr(result(), field.name)) for field in methods)):
        kind._repr_html_ = _html
        kind._ipython_display_ = _display


def _html(result: Any) -> Any:
    return import_module("heatweave.reports._inline").html(result)


def _display(result: Any) -> None:
    import_module("heatweave.reports._inline").display(result)
