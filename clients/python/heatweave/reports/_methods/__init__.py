"""Each method's module has `outline(result, setting)`. This one adds what all share: how the method ended."""

from importlib import import_module
from typing import Any, NamedTuple

from heatweave import v1 as pb
from heatweave.reports._outline import Block, Field, Listing, Outline, Plot, Setting, optional
from heatweave.reports._tables import Cell

_TITLES = {
    "target": "Energy targets",
    "group": "Stream groups",
    "envelope": "Envelope curves",
    "loops": "Heat recovery loops",
    "belt": "Heat belt",
    "hld": "Heat load distribution",
    "network": "Exchanger network",
    "rate": "Rating of the network",
    "sweep": "Choice of the approach temperature",
    "retrofit": "Retrofit",
    "study": "Heat integration study",
}
_TERMINATIONS = {
    pb.TERMINATION_OPTIMAL: "Proven optimal",
    pb.TERMINATION_FEASIBLE: "Verified, not proven best",
    pb.TERMINATION_INFEASIBLE: "Infeasible",
    pb.TERMINATION_UNBOUNDED: "Unbounded",
    pb.TERMINATION_NO_SOLUTION_FOUND: "No solution found",
}
_LIMITS = {
    pb.LIMIT_TIME: "time limit reached",
    pb.LIMIT_EFFORT: "effort limit reached",
    pb.LIMIT_CANCELLED: "cancelled",
}


class Report(NamedTuple):
    method: str
    site_name: str
    summary: pb.SolveSummary
    outline: Outline

    @property
    def title(self) -> str:
        return _TITLES[self.method]

    @property
    def _blocks(self) -> list[Block]:
        return [block for section in self.outline.sections for block in section.blocks]

    @property
    def answered(self) -> bool:
        return self.summary.termination in (pb.TERMINATION_OPTIMAL, pb.TERMINATION_FEASIBLE)

    @property
    def status(self) -> str:
        status, limit = _TERMINATIONS.get(self.summary.termination, "No answer"), _LIMITS.get(self.summary.limit)
        if self.method == "group" and self.summary.termination == pb.TERMINATION_OPTIMAL:
            status = "Proven maximum recovery"  # The number of its matches is not minimised.
        return status + ", with duties unserved" * self.outline.unserved + f" ({limit})" * bool(limit)

    @property
    def tone(self) -> str:
        if not self.answered or self.outline.unserved:
            return "bad"
        return "good" if self.summary.termination == pb.TERMINATION_OPTIMAL else "open"

    @property
    def headline(self) -> str:
        if not self.answered:
            ending = f"{self.status}. {self.summary.message}"
        else:
            ending = "The job was cancelled: this is what it had found." * (self.summary.limit == pb.LIMIT_CANCELLED)
        return f"{self.outline.headline} {ending}".strip()

    @property
    def listings(self) -> list[Listing]:
        facts = [(fact.label, fact.value, fact.unit) for fact in self.outline.facts]
        fields = [Field("quantity", "Quantity"), Field("value", "Value", ",.1f"), Field("unit", "Unit")]
        warnings = [(warning,) for warning in self.summary.warnings]
        return [
            Listing("summary", "Summary", facts, fields),
            *(block for block in self._blocks if isinstance(block, Listing)),
            Listing("warnings", "Warnings", warnings, [Field("warning", "Warning")], detail=True),
            Listing("run", "About this run", self.run, [Field("item", "Item"), Field("value", "Value")], detail=True),
        ]

    @property
    def plots(self) -> list[Plot]:
        return [block for block in self._blocks if isinstance(block, Plot)]

    @property
    def run(self) -> list[tuple[str, Cell]]:
        summary = self.summary
        rows = [
            ("Status", self.status),
            ("Objective", optional(summary, "objective")),
            ("Bound", optional(summary, "bound")),
            ("Solver", f"{summary.solver} {summary.solver_version}".strip() or "none needed"),
            ("Time (s)", summary.elapsed_s),
            ("heatweave", summary.heatweave_version or None),
        ]
        return [row for row in rows if row[1] is not None]


def report_of(result: Any, site: pb.Site | None) -> Report:
    """The report of a `Result`, or of the method's result within it."""
    if isinstance(result, pb.Result):
        if not (field := result.WhichOneof("method")):
            raise ValueError("the result is empty: its job has no answer yet, or is of a method newer than this client")
        result = getattr(result, field)
    for method in _TITLES:
        if isinstance(result, getattr(pb, f"{method.title()}Result")):
            outline = import_module(f"{__name__}.{method}").outline(result, Setting(site))
            return Report(method, site.name if site else "", result.summary, outline)
    raise TypeError(f"expected a Result or a method's result, not {type(result).__name__}")
