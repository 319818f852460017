"""The limits of a request for loops, in words."""

from collections.abc import Iterable

from heatweave import v1 as pb

_WORDS = {
    "dt_cont_k": ("the new units' share of the approach", "K", "--loop-dt-cont"),
    "min_loop_t_c": ("the coldest loop", "°C", "--min-loop-temperature"),
    "max_loop_t_c": ("the hottest loop", "°C", "--max-loop-temperature"),
    "min_loop_span_k": ("the least span of a loop", "K", "--min-loop-span"),
    "min_pressure_bar": ("the lowest steam pressure", "bar", "--min-pressure"),
    "max_pressure_bar": ("the highest steam pressure", "bar", "--max-pressure"),
    "max_condenser_t_c": ("the hottest heat pump", "°C", "--max-condenser-temperature"),
}


def limits_statement(limits: Iterable[pb.BindingLimit]) -> str:
    """Names the limits that are why nothing was found, and the flags that move them."""
    named = [(*_WORDS[limit.setting], limit) for limit in limits]
    reasons = " and ".join(f"{what} ({limit.value:g} {unit})" for what, unit, _, limit in named)
    flags = " ".join(f"{flag} {limit.relaxed_value:g}" for _, _, flag, limit in named)
    return f"No further loop, steam level or heat pump fits within {reasons}. One does with {flags}."
