"""Alternative sets of matches, compared with the first. Heat load distribution, design and retrofit share this."""

from collections.abc import Sequence

from heatweave import v1 as pb
from heatweave.reports._outline import PAIR, Field, Listing, kw
from heatweave.reports._tables import Cell

Solution = pb.HldSolution | pb.NetworkSolution | pb.RetrofitSolution
_MOST_COLUMNS = 10


def changes(solutions: Sequence[Solution]) -> list[Field]:
    """Columns that count what each solution adds to the first's matches, and drops from them."""
    first = set(_loads(solutions[0])) if solutions else set()
    return [
        Field("added", "Matches added", ",d", lambda each: len(_loads(each).keys() - first)),
        Field("dropped", "Matches dropped", ",d", lambda each: len(first - _loads(each).keys())),
    ]


def compared(solutions: Sequence[Solution]) -> Listing:
    """A row for each match that some solutions have and others lack, and a column of loads for each solution."""
    loads = [_loads(each) for each in solutions[:_MOST_COLUMNS]]
    pairs = dict.fromkeys(pair for each in loads for pair in each)
    rows = [(*pair, *(each.get(pair) for each in loads)) for pair in pairs if any(pair not in each for each in loads)]
    note = (
        "Loads in kW. Against solution 1, a match that is added is green and one that is dropped is red. "
        f"Matches in all of these solutions ({len(pairs) - len(rows):,}) are left out."
    )
    if len(solutions) > _MOST_COLUMNS:
        note += f" These are the first {_MOST_COLUMNS} solutions."
    fields = [*PAIR, *(kw(f"load_{at}_kw", "")._replace(label=f"No. {at}") for at in range(1, len(loads) + 1))]
    return Listing("differences", "Where the alternatives differ", rows, fields, note, detail=True, mark=_mark)


def _loads(solution: Solution) -> dict[tuple[str, str], float]:
    loads: dict[tuple[str, str], float] = {}
    for one in solution.exchangers if isinstance(solution, pb.NetworkSolution) else solution.matches:
        loads[one.hot, one.cold] = loads.get((one.hot, one.cold), 0.0) + one.load_kw
    return loads


def _mark(cells: tuple[Cell, ...], column: int) -> str:
    first = len(PAIR)
    if column <= first or (cells[column] is None) == (cells[first] is None):
        return ""
    return "added" if cells[first] is None else "dropped"
