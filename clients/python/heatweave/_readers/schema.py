"""A kind of table: the words for its columns, and which of them make a header."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from heatweave._readers.choices import Choices
from heatweave._readers.headers import SPARE, Reading, Vocabulary, understand, without_side
from heatweave._readers.sheet import Cell
from heatweave._readers.table import Column, Table
from heatweave._readers.text import clean


class Schema(NamedTuple):
    """`required` are the keys that a refusal asks for, in their usual order, and `needs` says them in words.

    `reconsider` may change the columns' meanings once all are known. With `sided`, a header may say hot or cold.
    """

    vocabulary: Vocabulary
    is_header: Callable[[Collection[str]], bool]
    required: tuple[str, ...]
    needs: str
    reconsider: Callable[[Table, list[Column]], None] | None = None
    sided: bool = False

    def read(self, header: str, choices: Choices) -> tuple[Reading, ...]:
        """Every way to read a header, the likeliest first."""
        if not header:
            return ()
        if (chosen := choices.readings(header, self.vocabulary)) is not None:
            return chosen
        if (found := understand(header, self.vocabulary)) or not self.sided:
            return found
        found = understand(without_side(header), self.vocabulary)
        return tuple(Reading(meaning._replace(rank=meaning.rank + SPARE), unit) for meaning, unit in found)

    def likeliest(self, cell: Cell, choices: Choices) -> Reading | None:
        """What a cell would mean as a header, on its own."""
        readings = self.read(clean(cell), choices) if isinstance(cell, str) else ()
        return next((reading for reading in readings if reading.unit or not reading.meaning.needs_unit), None)

    def keys_in(self, cells: Sequence[Cell], choices: Choices) -> set[str]:
        """The keys of the columns that a row would head."""
        return {reading.meaning.key for cell in cells[:200] if (reading := self.likeliest(cell, choices))}
