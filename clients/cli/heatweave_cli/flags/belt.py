"""The flags of `belt`."""

from heatweave_cli.flags import dt_cont, number
from heatweave_cli.request import Field, Names

FLAGS = [
    Field("--order", "belt.order", "The plants as they stand on the ground.", type=Names(), metavar="A,B,C"),
    number("--min-bypass", "KW_PER_K", "belt.min_bypass_kw_per_k", "The least flow past each inner plant."),
    dt_cont("--belt-dt-cont", "belt", "The belt fluid's"),
]
