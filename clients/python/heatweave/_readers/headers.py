"""What a column's header or a site file's key means, and the unit that it states."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, NamedTuple

from heatweave import v1 as pb
from heatweave._readers.measures import FIELD_UNITS, own_unit, scale_of
from heatweave._readers.text import squash


class Meaning(NamedTuple):
    """A field or table quantity, the squashed words for it, and its kind of quantity (empty for text).

    Words of a rank above zero may mean something else, so they count only where no column has better ones.
    """

    key: str
    words: str
    kind: str = ""
    rank: int = 0


class Reading(NamedTuple):
    """A header understood. The unit is as written, and may be one that we do not know."""

    meaning: Meaning
    unit: str


Vocabulary = tuple[Meaning, ...]

_T = "(?:temperature|temp|t)"
_IN = "(?:supply|inlet|in|start|initial|entry|from|source)"
_OUT = "(?:target|outlet|out|end|final|exit|return|to)"
_RATE = "(?:flow(?:rate)?|rate)"
_WORDS = {
    "zone": "(?:process|plant)?(?:zone|subsystem)(?:name)?",
    "type": "(?:stream|utility)?type|hotor?cold|hotcold|hc",
    "t_in_c": f"{_T}{_IN}|{_IN}{_T}|supply|inlet|ts|tsup|ti|t1",
    "t_out_c": f"{_T}{_OUT}|{_OUT}{_T}|target|outlet|tt|ttarg?|ttgt|tf|t2",
    "load_kw": f"(?:heat|thermal|present|current)?(?:load|duty)|d?q(?:dot)?|dh|heat{_RATE}|thermalpower"
    f"|enthalpy(?:change|difference|{_RATE})|changeinenthalpy",
    "cp_kw_per_k": f"(?:m|f|w|mdot)?[*x]?cp|(?:heat)?capacity{_RATE}|heatcapacity|flowheatcapacity",
    "dt_cont_k": "dt(?:min)?(?:cont|contr|contrib|contribution|shift)|dtmin2|tcont|temperaturecontribution"
    "|approachcontribution",
    "htc_kw_per_m2_k": "htc|alpha|α|(?:film|(?:film)?heattransfer)coeff?(?:icient)?h?",
    "price_per_kwh": "(?:utility|unit|energy)?price|tariff",
    "max_load_kw": "max(?:imum)?(?:heat)?(?:load|duty|flow)|qmax",
    "co2_kg_per_kwh": "(?:co2)?emissions?(?:factor)?|co2factor",
    "dt_min_k": "minimumapproach(?:temperature)?|minimumtemperaturedifference",
    "hours_per_year": "(?:annual|yearly)?operating(?:hours|time)|hours",
    "isolate_zones": "isolated?",
    "Exchanger.name": "(?:heat)?exchanger(?:name|id)?|hx|hex|tag|id",
    "area_m2": "(?:heattransfer|surface)area|a",
    "hot": "hot(?:stream|side)(?:name)?",
    "cold": "cold(?:stream|side)(?:name)?",
    "movable": "moveable|(?:may|can)(?:bemoved|move)",
    "zone_a": "zone1|from(?:zone)?",
    "zone_b": "zone2|to(?:zone)?",
    "include_subzones": "subzones",
}


@cache
def field_meaning(field: Any) -> Meaning:
    """A field goes by its name, its name without the unit, and any other words that engineers use for it."""
    ending = next((ending for ending in FIELD_UNITS if field.name.endswith(ending)), "")
    kind = FIELD_UNITS.get(ending, "hours" if field.name == "hours_per_year" else "number")
    words = [squash(field.name), squash(field.name.removesuffix(ending))]
    words += [_WORDS[key] for key in (field.name, f"{field.containing_type.name}.{field.name}") if key in _WORDS]
    numeric = field.cpp_type not in (
        field.CPPTYPE_STRING,
        field.CPPTYPE_BOOL,
        field.CPPTYPE_ENUM,
        field.CPPTYPE_MESSAGE,
    )
    return Meaning(field.name, "|".join(words), kind if numeric else "")


@cache
def vocabulary_of(descriptor: Any) -> Vocabulary:
    """The meanings of a message's fields."""
    return tuple(map(field_meaning, descriptor.fields))


_FIELDS = {meaning.key: meaning for message in (pb.Utility, pb.Stream) for meaning in vocabulary_of(message.DESCRIPTOR)}
STREAM_TABLE: Vocabulary = (
    Meaning("name", "(?:stream|utility)?name"),
    Meaning("name", "(?:process|hot|cold)?streams?", rank=1),
    Meaning("name", "(?:hot|cold)?utilit(?:y|ies)", rank=2),
    Meaning("name", "(?:stream)?(?:id|tag|label)", rank=3),
    Meaning("name", "(?:stream)?description", rank=4),
    Meaning("name", "(?:stream)?(?:no|nr|number)", rank=5),
    Meaning("zone", "(?:plant|process)(?:name|area|unit|section)?|area|section|department|location", rank=1),
    Meaning("type", "kind|side", rank=1),
    *(meaning for key, meaning in _FIELDS.items() if key not in ("name", "segments", "start_h", "end_h")),
    Meaning("period", "(?:operating)?(?:period|season)"),
    Meaning("hours_per_year", "hours(?:peryear)?", "hours"),
    Meaning("start_h", "starttime|starth", "time"),
    Meaning("end_h", "endtime|endh", "time"),
    Meaning("t_in_c", _IN, "temperature", rank=1),
    Meaning("t_out_c", _OUT, "temperature", rank=1),
    Meaning("htc_kw_per_m2_k", "h", "film", rank=1),
    Meaning("load_kw", "h|heat|power|enthalpy", "power", rank=1),
    Meaning("price_per_kwh", "(?:utility|unit|energy)?cost", "price", rank=1),
    Meaning("dt_min_k", "dtmin", "difference"),
    Meaning("mass_flow", f"mass{_RATE}(?:m|mdot)?|mdot", "mass flow"),
    Meaning("mass_flow", "flow(?:rate)?|m", "mass flow", rank=1),
    Meaning("specific_heat", "specificheat(?:capacity)?|cp|heatcapacity", "specific heat"),
    Meaning("latent_heat", "latent(?:heat)?|heatof(?:vapori[sz]|condens)ation|dhvap", "specific enthalpy"),
    Meaning("enthalpy_change", "dh|(?:specific)?enthalpy(?:change|difference)", "specific enthalpy"),
    Meaning("segment", "segment(?:no|nr|number)?", "number"),
    Meaning("active", "active|included?|enabled"),
)


@cache
def _pattern(words: str) -> re.Pattern[str]:
    # Twice, for a name followed by its symbol: `Supply temperature T_in`. But `mm` is not `m`.
    return re.compile(f"(?!mm$)(?:{words}){{1,2}}")


def _unit_in_name(meaning: Meaning, word: str) -> str:
    """A field's full name states its unit: `t_in_c`, which is also how `T in (°C)` squashes."""
    states_unit = meaning.kind not in ("", "number") and meaning.key.endswith(tuple(FIELD_UNITS))
    return own_unit(meaning.kind) if states_unit and word == squash(meaning.key) else ""


@lru_cache(maxsize=4096)
def understand(header: str, vocabulary: Vocabulary) -> tuple[Reading, ...]:
    """Every way to read a header, the likeliest first."""
    if len(header) > 120:
        return ()
    header = unicodedata.normalize("NFKC", header.replace("º", "°"))
    whole = squash(header)
    found = [Reading(m, _unit_in_name(m, whole)) for m in vocabulary if _pattern(m.words).fullmatch(whole)]
    if found:
        return tuple(found)
    unknown_unit = []
    for cut in reversed([match.start() for match in re.finditer(r"(?<=[^\W_])[\W_]|(?<=[)\]])\s", header)]):
        name, rest = squash(header[:cut]), header[cut:].lstrip(" _,:")
        unit = rest.strip("()[]{}/ ")
        for meaning in vocabulary:
            if _pattern(meaning.words).fullmatch(name):
                if meaning.kind and scale_of(unit, meaning.kind):
                    found.append(Reading(meaning, unit))
                elif rest.startswith(("(", "[", "{")) and not meaning.rank:
                    unknown_unit.append(Reading(meaning, unit if meaning.kind else ""))
        if found:
            return tuple(found)
    return tuple(unknown_unit)
