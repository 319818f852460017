"""The flags of `sweep`."""

from typing import Any

import click

from heatweave_cli.flags import number
from heatweave_cli.request import Field, Names


class _Numbers(Names):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return [click.FLOAT.convert(word, param, ctx) for word in super().convert(value, param, ctx)]


FLAGS = [
    Field(
        "--approaches",
        "sweep.dt_min_k",
        "The approaches to try. Default: from 1 to 60 K.",
        type=_Numbers(),
        metavar="K,K,...",
    ),
    number("--heating-price", "PRICE", "sweep.heating_price_per_kwh", "Per kWh, if the site has none. Default: 0.03."),
    number("--cooling-price", "PRICE", "sweep.cooling_price_per_kwh", "The same for cooling. Default: 0.003."),
]
