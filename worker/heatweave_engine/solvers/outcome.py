"""What a solver is told, and what it answers."""

from dataclasses import dataclass, field

from heatweave import v1 as pb


@dataclass(frozen=True)
class Settings:
    """Solver settings that mean the same for every solver. Objectives are minimised."""

    threads: int = 1
    relative_gap: float = 0.0
    absolute_gap: float = 0.0
    cutoff: float | None = None  # only better solutions count; if there is none the outcome is infeasible
    max_nodes: int | None = None
    warm_start: bool = False  # start from the integer variables' present values
    cbc_flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. `OPTIMAL` means within the gaps asked for; `bound` is valid whenever it is set."""

    termination: pb.Termination.ValueType
    objective: float | None = None
    bound: float | None = None
    version: str = ""
    values: dict[str, float] = field(default_factory=dict, repr=False)

    @property
    def optimal(self) -> bool:
        return self.termination == pb.TERMINATION_OPTIMAL

    @property
    def infeasible(self) -> bool:
        return self.termination == pb.TERMINATION_INFEASIBLE

    @property
    def has_solution(self) -> bool:
        return self.termination in (pb.TERMINATION_OPTIMAL, pb.TERMINATION_FEASIBLE)
