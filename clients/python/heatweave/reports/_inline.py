"""A report's first page inside a notebook."""

from html import escape
from importlib import import_module
from typing import Any

from plotly.graph_objects import Figure

from heatweave import v1 as pb
from heatweave.reports._methods import Report, report_of
from heatweave.reports._plots.style import titled
from heatweave.reports._tables import number

_MOST_WARNINGS = 10
_EMPTY = "An empty result."
# A notebook would typeset the text between two dollar signs as mathematics.
_PLAIN_TEXT = "tex2jax_ignore mathjax_ignore"


def display(result: Any) -> None:
    """Show the answer through IPython, and the picture with the notebook's own copy of Plotly."""
    show = import_module("IPython.display").display
    if not (report := _report(result)):
        show({"text/plain": _EMPTY}, raw=True)
        return
    show({"text/html": _answer(report), "text/plain": report.headline}, raw=True)
    if (figure := _figure(report)) and hasattr(import_module("IPython").get_ipython(), "kernel"):
        show(figure)  # from a terminal this would open a browser


def html(result: Any) -> str:
    """The answer and the picture as HTML that needs nothing else."""
    if not (report := _report(result)):
        return _EMPTY
    figure = _figure(report)
    return _answer(report) + (figure.to_html(full_html=False, config={"displaylogo": False}) if figure else "")


def _report(result: Any) -> Report | None:
    return None if isinstance(result, pb.Result) and not result.WhichOneof("method") else report_of(result, None)


def _figure(report: Report) -> Figure | None:
    return Figure(titled(plot.draw(), plot.title)) if (plot := report.picture) else None


def _answer(report: Report) -> str:
    def cells(tag: str, texts: list[str]) -> str:
        return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)

    facts, warnings = report.outline.facts, [f"Warning: {warning}" for warning in report.summary.warnings]
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        warnings[_MOST_WARNINGS:] = [f"The summary has {more:,} more warnings."]
    values = [f"{number(fact.value, fact.format)} {fact.unit}" for fact in facts]
    basis = " ".join(f"{item}: {words}." for item, words in report.basis)
    return (
        f'<div class="{_PLAIN_TEXT}"><p><b>{escape(report.title)}</b> ({escape(report.status)})</p>'
        f"{cells('p', [report.headline])}"
        f"<table><tr>{cells('th', [fact.label for fact in facts])}</tr><tr>{cells('td', values)}</tr></table>"
        f"<ol>{cells('li', report.outline.next_steps)}</ol><ul>{cells('li', warnings)}</ul>"
        f"<p>{cells('small', [basis])}</p></div>"
    )
