"""The flags of `loops`."""

from heatweave_cli.flags import COUNT, number
from heatweave_cli.request import Field

# Flag, the name of its value, field and help.
_NUMBERS = [
    ("--loop-dt-cont", "K", "dt_cont_k", "A proposed unit's share of the approach. Default: the streams' median."),
    ("--min-loop-temperature", "C", "min_loop_t_c", "The coldest loop or evaporator. Default: no limit."),
    ("--max-loop-temperature", "C", "max_loop_t_c", "The hottest loop. Default: 400."),
    ("--min-loop-span", "K", "min_loop_span_k", "Between a loop's flow and return. Default: 5."),
    ("--min-pressure", "BAR", "min_pressure_bar", "Of steam, absolute. Default: 1.013."),
    ("--max-pressure", "BAR", "max_pressure_bar", "Of steam; 0 for no steam. Default: 80."),
    ("--max-condenser-temperature", "C", "max_condenser_t_c", "The hottest heat pump. Default: 160."),
    ("--carnot-efficiency", "X", "carnot_efficiency", "A heat pump's COP over Carnot's. Default: 0.55."),
    ("--reference-cost", "COST", "reference_cost", "Of an exchanger of 1 m². Default: 8,800."),
    ("--cost-exponent", "X", "cost_exponent", "Of area in that cost. Default: 0.65."),
    ("--heat-pump-cost", "COST", "heat_pump_cost_per_kw", "Per kW of heat delivered. Default: 400."),
    ("--turbine-cost", "COST", "turbine_cost_per_kw", "Per kW of power. Default: 600."),
    ("--heating-price", "PRICE", "heating_price_per_kwh", "Per kWh, if the site has no prices. Default: 0.04."),
    ("--cooling-price", "PRICE", "cooling_price_per_kwh", "Per kWh, if the site has no prices. Default: 0.004."),
    ("--power-price", "PRICE", "power_price_per_kwh", "Per kWh, if the site has none for power."),
]


def loops_flags(request: str) -> list[Field]:
    return [
        Field("--heat-pumps", f"{request}.heat_pumps", "Also propose heat pumps.", is_flag=True),
        Field("--max-units", f"{request}.max_units", "New units in a design. Default: 4.", **COUNT),
        Field("--evaluations", f"{request}.evaluations", "Designs that the Pareto search tries; 0 for none.", **COUNT),
        *(number(flag, value, f"{request}.{field}", help) for flag, value, field, help in _NUMBERS),
    ]


FLAGS = loops_flags("loops")
