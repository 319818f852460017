"""A workbook as a whole site: which sheet is which."""

from heatweave._checks.findings import quote, suggest
from heatweave._readers.arrangements import stream_tables, upright
from heatweave._readers.bare_units import units_mentioned
from heatweave._readers.choices import IGNORE, column_flag, sheet_flag
from heatweave._readers.draft import Draft
from heatweave._readers.equipment import FUELS, PERIODS, UNITS, read_fuels, read_period_list, read_units
from heatweave._readers.exchangers import EXCHANGERS, SIZES, read_exchangers
from heatweave._readers.layout import first_header
from heatweave._readers.margins import apply_settings, take_settings
from heatweave._readers.measures import SAME, scale_of
from heatweave._readers.restrictions import RESTRICTIONS, matrix_corner, read_restrictions
from heatweave._readers.row_types import COLD, HEAT, HOT
from heatweave._readers.schema import Schema
from heatweave._readers.settings import read_settings
from heatweave._readers.sheet import Sheet
from heatweave._readers.stream_columns import STREAMS
from heatweave._readers.streams import add_streams
from heatweave._readers.text import clean, refuse, some
from heatweave._readers.words import mentions, says, squash, words
from heatweave._readers.workbook import Workbook

_STREAMS = ("streams", "hot", "cold")
_RESTRICTIONS = ("restrictions", "links", "forbidden", "allowed")
# In the order of reading.
_ORDER = (
    ("settings",),
    ("periods",),
    _STREAMS,
    ("utilities",),
    ("fuels",),
    ("units",),
    ("zones",),
    _RESTRICTIONS,
    ("exchangers",),
)
_ROLES = tuple(role for roles in _ORDER for role in roles)
# Sheets of these names may hold something else, such as units of measure, so their header must agree.
_CONFIRMED = {"units": UNITS, "fuels": FUELS, "periods": PERIODS}
SCHEMAS = (STREAMS, RESTRICTIONS, EXCHANGERS, *_CONFIRMED.values())


def _role(name: str) -> str:
    word = squash(name).lstrip("0123456789")
    forms = [word, *(cut(data) for data in sorted(words("data")) for cut in (word.removesuffix, word.removeprefix))]
    meanings = [f"sheet.{role}" for role in (*_ROLES, "notes")]
    return next(filter(None, (says(form, *meanings) for form in forms)), "").removeprefix("sheet.")


def _chosen_roles(workbook: Workbook, draft: Draft) -> dict[str, str]:
    """The roles that the user has given to sheets."""
    names, chosen = {name.casefold().strip(): name for name in workbook.visible}, {}
    for choice in draft.choices.sheets:
        name, _, role = (choice, "", "streams") if choice.casefold().strip() in names else choice.rpartition("=")
        name, role = (name, role.strip().casefold()) if name else (choice, "streams")
        if name.casefold().strip() not in names:
            listed = some(list(map(quote, workbook.visible)), 20)
            refuse(
                workbook.file,
                f"it has no sheet {quote(name)}{suggest(name, workbook.visible) or f'; its sheets are {listed}'}",
            )
        if role not in (*_ROLES, IGNORE):
            refuse("--sheet", f"{quote(role)} is not one of {', '.join((*_ROLES, IGNORE))}")
        name = names[name.casefold().strip()]
        chosen[name] = _role(name) if role == "streams" and _role(name) in _STREAMS else role
    draft.choices.sheets = []
    return chosen


def _keys(sheet: Sheet, schema: Schema, draft: Draft) -> set[str]:
    """The keys of a sheet's first header of this kind."""
    header = first_header(sheet.rows, schema, draft.choices)
    return schema.keys_in(header[1], draft.choices) if header else set()


def _role_by_content(sheet: Sheet, draft: Draft) -> str:
    if _keys(sheet, EXCHANGERS, draft) & SIZES:
        return "exchangers"
    if keys := _keys(upright(sheet, draft.choices), STREAMS, draft):
        return "utilities" if keys.isdisjoint(HEAT) else "streams"
    return ""


def read_workbook(data: bytes, file: str, draft: Draft) -> None:
    """Add a workbook's sheets to the site. A sheet is known by its name or, failing that, by what it holds."""
    workbook = Workbook(data, file)
    chosen = _chosen_roles(workbook, draft)
    roles = {name: chosen.get(name) or _role(name) for name, seen in workbook.visible.items() if seen or name in chosen}
    if not set(_STREAMS).isdisjoint(chosen.values()):
        picked = {role for role in chosen.values() if role in _STREAMS}
        roles |= {
            name: ""
            for name, role in roles.items()
            if name not in chosen and role in _STREAMS and ("streams" in picked or role in picked)
        }
    others = [name for name, role in roles.items() if role in ("", "notes")]
    named = not set(_STREAMS).isdisjoint(roles.values())
    whole = [name for name, role in roles.items() if role in _ROLES or (not named and name in others)]
    sheets = workbook.sheets(whole, glance=others if named else [])
    for name, role in roles.items():
        if role in _CONFIRMED and name not in chosen and not _keys(sheets[name], _CONFIRMED[role], draft):
            roles[name] = ""
            others.append(name)
    _read_sheets(sheets, roles, _ORDER[:2], draft)
    found = {name: _role_by_content(sheets[name], draft) for name in others if name in sheets}
    roles |= _take_up(found, roles, sheets, file, draft)
    sheets |= workbook.sheets([name for name in others if roles[name] in _ROLES and name not in whole])
    _read_sheets(sheets, roles, _ORDER[2:], draft)
    unread = [name for name in others if roles[name] not in _ROLES]
    for name in (name for name in unread if name in sheets):
        _inspect(sheets[name], name, found[name], draft)
    _doubt_bare_columns(workbook.formats, f"a number format in {file} shows", draft)
    unread = [name for name in unread if not roles[name] and (name not in sheets or sheets[name].rows)]
    unread += [name for name in workbook.visible if name not in roles and _role(name) not in ("", "notes")]
    if unread:
        draft.warn(file, f"sheets that are not read, being hidden or of another name: {some(list(map(quote, unread)))}")


def _take_up(
    found: dict[str, str], roles: dict[str, str], sheets: dict[str, Sheet], file: str, draft: Draft
) -> dict[str, str]:
    """The roles of those sheets of other names that are read for what they hold."""
    periods = {name.casefold() for name in draft.periods.indices}
    taken = {name: role for name, role in found.items() if role == "streams" and name.casefold() in periods}
    sides = set(_STREAMS) & set(roles.values())
    tables = [name for name, role in found.items() if role == "streams" and name not in taken]
    if (len(tables) > 1 and not sides) or (tables and sides in ({"hot"}, {"cold"}) and not draft.site.streams):
        tables += [name for name, role in roles.items() if role in sides]
        refuse(
            file,
            f"several sheets hold stream tables ({some(list(map(quote, tables)))}); if all their streams run together, "
            f"add {' '.join(map(sheet_flag, tables[:8]))}; if they are alternatives, add only one of these; if they are "
            "seasons, list their names and hours on a sheet Periods",
        )
    if not sides:
        taken |= dict.fromkeys(tables, "streams")
    if not sides and not taken and (found or "utilities" not in roles.values()):
        if not (unknown := [name for name, role in found.items() if role != "exchangers"]):
            refuse(file, "no visible sheet holds a stream table")
        # The likeliest sheet is read all the same, so that its refusal says what it lacks.
        taken[max(unknown, key=lambda name: (bool(found[name]), len(sheets[name].rows)))] = "streams"
    for name, role in found.items():
        if (
            name in taken
            or role not in ("utilities", "exchangers")
            or (role == "exchangers" and mentions(name, "planned"))
        ):
            continue
        if role == "utilities" and not sides:
            taken[name] = role
        elif role not in roles.values() and list(found.values()).count(role) == 1 and not roles[name]:
            if role == "exchangers" or "price_per_kwh" in _keys(sheets[name], STREAMS, draft):
                taken[name] = role
                draft.warn(
                    sheets[name].title, f"it is read as the site's {role}; if it is not, add {sheet_flag(name, IGNORE)}"
                )
    return taken


def _read_sheets(
    sheets: dict[str, Sheet], roles: dict[str, str], order: tuple[tuple[str, ...], ...], draft: Draft
) -> None:
    for group in order:
        for name, role in roles.items():
            if role in group and (sheets[name].rows or role == "streams"):
                _read_sheet(sheets[name], name, role, draft)


def _read_sheet(sheet: Sheet, name: str, role: str, draft: Draft) -> None:
    if role in (*_STREAMS, "utilities"):
        sides = {role} | (
            mentions(name, "hot", "cold") | {side for side in ("hot", "cold") if squash(name).startswith(side)}
            if role == "utilities"
            else set()
        )
        side = HOT if "hot" in sides else COLD if "cold" in sides else 0
        period = next((period for period in draft.periods.indices if period.casefold() == name.casefold()), "")
        for table in stream_tables(sheet, draft):
            add_streams(table, role == "utilities", any_order=squash(name) == "utilitydata", side=side, period=period)
    elif role == "settings":
        read_settings(sheet, draft, strict=squash(name).endswith("settings"))
    elif role == "zones":
        for row in sheet.rows:
            zone = next(filter(None, map(clean, row.cells)), "")
            if zone and (row is not sheet.rows[0] or squash(zone) not in ("zone", "zones", "name")):
                draft.origins[f"site.zones[{len(draft.site.zones)}]"] = sheet.line(row)
                draft.site.zones.append(zone)
    elif role in _RESTRICTIONS:
        read_restrictions(sheet, name, role, draft)
    else:
        readers = {"periods": read_period_list, "fuels": read_fuels, "units": read_units, "exchangers": read_exchangers}
        readers[role](sheet, draft)


def _inspect(sheet: Sheet, name: str, role: str, draft: Draft) -> None:
    """Look on a sheet that is not read for anything that bears on the answer."""
    if role:
        together = [sheet_flag(name, role)] if role != "streams" else []
        advice = (
            f"to read it, add {together[0]}"
            if together
            else f"to read it in place of the others, add {sheet_flag(name)}; to read it as well, name each sheet of streams so"
        )
        draft.warn(sheet.title, f"it seems to hold {role}, and is not read; {advice}")
        return
    keys = _keys(sheet, RESTRICTIONS, draft)
    senses = mentions(
        " ".join([name, *(clean(cell) for row in sheet.rows[:3] for cell in row.cells[:20])]), "forbidden", "allowed"
    )
    if keys or matrix_corner(sheet, draft.site):
        flags = ", ".join(sheet_flag(name, role) for role in ("forbidden", "allowed", IGNORE))
        doubt = f"it seems to hold matches, and is not read; to say what they are, add one of {flags}"
        draft.fault(sheet.title, doubt) if senses else draft.warn(sheet.title, doubt)
        return
    apply_settings([setting._replace(in_prose=True) for setting in take_settings(sheet, draft)], draft)
    _doubt_bare_columns(units_mentioned(sheet.rows), f"{sheet.title} mentions", draft)


def _doubt_bare_columns(units: list[str], source: str, draft: Draft) -> None:
    for place, header, key, kind in draft.bare if units else ():
        if unit := next((unit for unit in units if scale_of(unit, kind) not in (None, SAME)), ""):
            doubt = f"it states no unit, and {source} {unit}; if that is its unit, add {column_flag(header, key, unit)}"
            draft.warn(place, doubt)
