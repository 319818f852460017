"""HeatweaveService over gRPC. The handlers do the work; this reads the token and sends responses and statuses."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import aclosing, asynccontextmanager
from typing import Any

import grpc

from heatweave import v1 as pb
from heatweave._client.channel import MAX_METADATA_BYTES, METADATA_SIZE_KEY
from heatweave_server.handlers import Caller, Handlers
from heatweave_server.refusals import RefusalError

Context = grpc.aio.ServicerContext[Any, Any]

_DEFAULT_METADATA_BYTES = 8192
_WATCHING = (("heatweave-watching", "1"),)


class Servicer:
    def __init__(self, handlers: Handlers) -> None:
        self._handlers = handlers
        for rpc, handler in handlers.unary.items():
            setattr(self, rpc, self._unary(rpc, handler))

    def _unary(self, rpc: str, handler: Callable[[Caller, Any], Awaitable[Any]]) -> Callable[..., Awaitable[Any]]:
        async def answer(request: Any, context: Context) -> Any:
            async with self._call(rpc, context) as caller:
                return await handler(caller, request)

        return answer

    async def WatchJob(self, request: pb.WatchJobRequest, context: Context) -> None:
        greeted = False
        async with (
            self._call("WatchJob", context) as caller,
            aclosing(self._handlers.watch_job(caller, request)) as responses,
        ):
            async for response in responses:
                if response is not None:
                    await _write(context, response)
                elif not greeted:  # tells a client that has reconnected that all is well
                    await context.send_initial_metadata(_WATCHING)
                greeted = True

    @asynccontextmanager
    async def _call(self, rpc: str, context: Context) -> AsyncIterator[Caller]:
        metadata: dict[str, str | bytes] = dict(context.invocation_metadata() or ())
        try:
            with self._handlers.call(rpc, str(metadata.get("authorization", "")), context.peer()) as caller:
                yield caller
        except RefusalError as refusal:
            status = refusal.status(_room(refusal.message, str(metadata.get(METADATA_SIZE_KEY, ""))))
            await context.abort(
                refusal.code, refusal.message, (("grpc-status-details-bin", status.SerializeToString()),)
            )


async def _write(context: Context, response: pb.WatchJobResponse) -> None:
    try:
        await context.write(response)
    except (grpc.aio.BaseError, asyncio.InvalidStateError):  # the watcher has hung up
        raise asyncio.CancelledError from None


def _room(message: str, offered: str) -> int:
    """The bytes left for a status in the metadata that the client takes."""
    taken = int(offered) if offered.isdecimal() and len(offered) < 12 else 0
    taken = min(max(taken, _DEFAULT_METADATA_BYTES), MAX_METADATA_BYTES)
    return (taken - 3 * len(message.encode()) - 500) * 3 // 4  # the message is percent-encoded, the status in base64
