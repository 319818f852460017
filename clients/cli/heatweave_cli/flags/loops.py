"""The flags of `loops`."""

from heatweave_cli.flags import COUNT, dt_cont, number
from heatweave_cli.request import Field


def loops_flags(request: str) -> list[Field]:
    return [
        Field("--max-units", f"{request}.max_units", "Loops and steam networks in a design. Default: 4.", **COUNT),
        Field("--evaluations", f"{request}.evaluations", "Designs that the Pareto search tries; 0 for none.", **COUNT),
        number("--max-loop-temperature", "C", f"{request}.max_loop_t_c", "The hottest loop. Default: 400."),
        number("--max-pressure", "BAR", f"{request}.max_pressure_bar", "Of steam; 0 for no steam. Default: 80."),
        number("--reference-cost", "COST", f"{request}.reference_cost", "Of an exchanger of 1 m². Default: 8,800."),
        number("--cost-exponent", "X", f"{request}.cost_exponent", "Of area in that cost. Default: 0.65."),
        dt_cont("--loop-dt-cont", request, "A proposed unit's"),
    ]


FLAGS = loops_flags("loops")
