"""The flags of `target`."""

from heatweave_cli.flags import COUNT, choice, dt_cont, number
from heatweave_cli.request import Field

FLAGS = [
    choice("--split", "exact|parallel", "target.split", "How cliques share a stream. Default: exact."),
    Field("--ranking-size", "target.ranking_size", "Changes to the restrictions to rank. Default: 10.", **COUNT),
    Field("--max-stores", "target.stores.max_stores", "Heat stores to propose for a batch. Default: 3.", **COUNT),
    dt_cont("--store-dt-cont", "target.stores", "A store's"),
    number("--store-cost", "COST", "target.stores.cost_per_m3", "Of 1 m³ of hot-water store. Default: 1,000."),
    number("--store-fixed-cost", "COST", "target.stores.fixed_cost", "Of a store's pumps and pipes. Default: 20,000."),
]
