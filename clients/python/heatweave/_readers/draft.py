"""A site as it is being read, with where each part came from and what is wrong so far."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn

from heatweave import v1 as pb
from heatweave._checks.findings import collect, quote
from heatweave._checks.limits import MAX_FAULTS
from heatweave.errors import Fault, InvalidInputError

# A place in a file; or a row's index, with the function that gives the place of that row's cell for a field.
Origin = str | tuple[Callable[[int, str], str], int]
_MAX_UNITS_TOLD = 40


def refuse(place: str, problem: str) -> NoReturn:
    """Give up on a file that cannot be read any further."""
    raise InvalidInputError([Fault(place, problem)])


def printable(text: str) -> str:
    """A text with any character that cannot be shown spelt out."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def some(items: Sequence[str], most: int = 8) -> str:
    """The first few of a list, and how many more there are."""
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


class Draft:
    """What the readers share. `origins` is keyed by field paths such as `site.streams[2]`."""

    def __init__(self, file: str, columns: Mapping[str, str] | None = None, sheet: str = "") -> None:
        self.site = pb.Site()
        self.columns, self.sheet = columns or {}, sheet  # as the user has settled them
        self.units: dict[tuple[str, str], bool] = {}  # by quantity and unit: whether the file always states it
        self.periods: dict[str, int] = {}  # each period's index in the site
        self.running: dict[int, set[int]] = {}  # the periods of each stream that has no row for all of them
        self.origins: dict[str, Origin] = {"site": file}
        self.faults: list[Fault] = []
        self.warnings: list[str] = []

    def fault(self, place: str, problem: str) -> None:
        """Note a fault and carry on, so that the user learns of all of them at once."""
        self.faults.append(Fault(place, problem))
        if len(self.faults) > MAX_FAULTS:
            raise InvalidInputError(collect(self.faults)[0])

    def warn(self, place: str, doubt: str) -> None:
        """Say what was assumed."""
        self.warnings.append(printable(f"{place}: {doubt}"))

    def use_unit(self, quantity: str, unit: str, given: bool) -> None:
        """Record the unit in which some numbers were taken."""
        key = (quantity, printable(unit[:40]))
        if key in self.units or len(self.units) < _MAX_UNITS_TOLD:
            self.units[key] = given and self.units.get(key, True)

    def units_used(self) -> list[pb.UnitOfMeasure]:
        """The recorded units, for the basis of an answer."""
        return [pb.UnitOfMeasure(quantity=what, unit=unit, given=given) for (what, unit), given in self.units.items()]

    def place(self, path: str) -> str:
        """Where in the files a field of the site was written, as nearly as is known."""
        known = path
        while known not in self.origins:
            known = re.sub(r"\.?[^.\[]*$|\[\d*\]?$", "", known, count=1) or "site"
        origin, rest = self.origins[known], path.removeprefix(known).lstrip(".")
        if "[" in rest:  # an entry that no file holds: the command line added it
            return path
        if isinstance(origin, str):
            return f"{origin}, {rest}" if rest and known == "site" else origin
        return origin[0](origin[1], rest)

    def tell_names_apart(self) -> None:
        """Number every bearer of a repeated name, so that a restriction cannot quietly reach only one of them."""
        items: list[pb.Stream | pb.Utility] = [*self.site.streams, *self.site.utilities]
        counts = Counter([item.name for item in items])
        if len(counts) == len(items):
            return
        numbers: dict[str, int] = defaultdict(int)
        first = None
        for index, item in enumerate(items):
            if (name := item.name) and counts[name] > 1:
                first = index if first is None else first
                while item.name in counts:
                    numbers[name] += 1
                    item.name = f"{name} ({numbers[name]})"
        if first is not None:
            streams = len(self.site.streams)
            path = f"site.streams[{first}]" if first < streams else f"site.utilities[{first - streams}]"
            self.warn(
                self.place(f"{path}.name"),
                f"repeated names are told apart by numbers, as in {quote(items[first].name)}: "
                + some([f"{quote(name)} {counts[name]} times" for name in numbers]),
            )
