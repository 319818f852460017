"""The flags of `target`."""

from heatweave_cli.flags import COUNT, choice
from heatweave_cli.request import Field

FLAGS = [
    choice("--split", "exact|parallel", "target.split", "How cliques share a stream. Default: exact."),
    Field("--ranking-size", "target.ranking_size", "Changes to the restrictions to rank. Default: 10.", **COUNT),
]
