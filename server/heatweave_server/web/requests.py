"""From an HTTP request to the message of its call, under the same limit on size as gRPC."""

import asyncio
from typing import Any

from google.protobuf import json_format
from starlette.requests import Request

from heatweave.errors import Fault, InvalidInputError, TooLargeError
from heatweave_server.web.routes import Route

# Larger bodies are parsed beside the event loop, which other calls need meanwhile.
_SMALL_BYTES = 8192
_FLAGS = {"": True, "true": True, "1": True, "false": False, "0": False}


async def message_of(request: Request, route: Route, max_bytes: int) -> Any:
    """The call's request message. Raises InvalidInputError or TooLargeError."""
    message = route.request_type()
    if route.rpc == "ReadSite" and "file_name" in request.query_params:
        message.content = await _body(request, max_bytes)
    elif route.body:
        if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
            upload = ", or a file as it is, with ?file_name=NAME" * (route.rpc == "ReadSite")
            raise InvalidInputError([Fault("Content-Type", f"send JSON, as application/json{upload}")])
        body = await _body(request, max_bytes)
        if len(body) < _SMALL_BYTES:
            _parse(body, message)
        else:
            await asyncio.to_thread(_parse, body, message)
    for name, text in [*request.query_params.multi_items(), *request.path_params.items()]:
        _set(message, name, text)
    if route.report_format is not None:
        message.format = route.report_format
    if route.rpc == "WatchJob" and (last := request.headers.get("last-event-id")):
        _set(message, "after_sequence", last)
    return message


async def _body(request: Request, max_bytes: int) -> bytes:
    too_large = TooLargeError(f"The request is larger than this service's limit of {max_bytes:,} bytes.")
    if int(request.headers.get("content-length", 0)) > max_bytes:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > max_bytes:
            raise too_large
    return bytes(body)


def _parse(body: bytes, message: Any) -> None:
    try:
        if not (text := body.decode("utf-8-sig")).lstrip().startswith("{"):
            raise ValueError("it must be a JSON object")
        json_format.Parse(text, message)
    except (json_format.ParseError, ValueError, TypeError, RecursionError) as error:
        words = " ".join(str(error).split()).encode(errors="backslashreplace").decode()
        raise InvalidInputError([Fault("body", words[:1000])]) from None


def _set(message: Any, name: str, text: str) -> None:
    """Set a field from a parameter. An entry of a map is written `labels[plant]=north`."""
    field_name, bracket, key = name.partition("[")
    fields = {field.name: field for field in message.DESCRIPTOR.fields if is_parameter(field)}
    field = fields.get(field_name)
    if field is None or field.is_repeated != bool(bracket and key.endswith("]")):
        known = ", ".join(f"{each.name}[NAME]" if each.is_repeated else each.name for each in fields.values())
        raise InvalidInputError([Fault(name[:200], f"is no parameter of this call, which takes {known or 'none'}")])
    value = {key[:-1]: text} if bracket else _FLAGS.get(text, text) if field.type == field.TYPE_BOOL else text
    part = type(message)()
    try:
        json_format.ParseDict({field_name: value}, part)
    except (json_format.ParseError, ValueError):
        raise InvalidInputError([Fault(name[:200], f"cannot be {text[:200]!r}")]) from None
    message.MergeFrom(part)


def is_parameter(field: Any) -> bool:
    """Whether a field is simple enough to stand in a path or a query."""
    return field.message_type.GetOptions().map_entry if field.message_type else field.type != field.TYPE_BYTES  # type: ignore[no-any-return]
