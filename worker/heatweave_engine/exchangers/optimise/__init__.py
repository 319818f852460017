"""The best duties and splits for networks whose structure is fixed, by sequential linear programming.

It is compiled and takes many networks at once, so that a search can try thousands of structures a second. The optimum
that it finds is a local one.
"""

from heatweave_engine.exchangers.optimise.batch import optimise, piece_records, records_of, structure_of
from heatweave_engine.exchangers.optimise.problem import COLUMN, EXCHANGER, NO_LIMIT, Problem, Records

__all__ = [
    "COLUMN",
    "EXCHANGER",
    "NO_LIMIT",
    "Problem",
    "Records",
    "optimise",
    "piece_records",
    "records_of",
    "structure_of",
]
