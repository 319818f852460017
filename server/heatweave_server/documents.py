"""Reads uploaded files and writes reports, each in a process of its own: `python -m heatweave_server.documents TASK`.

Both can take seconds and much memory, which a thread would take from every other call of the gateway.
"""

import asyncio
import io
import sys
import tempfile
from contextlib import redirect_stdout, suppress
from pathlib import Path, PureWindowsPath

from heatweave import v1 as pb
from heatweave.errors import Fault, InvalidInputError, TooLargeError
from heatweave_worker.processes import child_environment, die_with_parent

_AT_ONCE = 2
_TIME_LIMIT_S = 110.0  # just below the clients' wait for a call
_REFUSED = 2  # the exit code with which the output is a JobError


class Documents:
    def __init__(self) -> None:
        self._places = asyncio.Semaphore(_AT_ONCE)

    async def read(self, upload: pb.ReadSiteRequest) -> pb.ReadSiteResponse:
        return pb.ReadSiteResponse.FromString(await self._run("read", upload.SerializeToString()))

    async def report(self, job: pb.Job, suffix: str) -> bytes:
        """The report of a job that has its request and result, as `html` or `xlsx`."""
        return await self._run(suffix, job.SerializeToString())

    async def _run(self, task: str, given: bytes) -> bytes:
        pipe = asyncio.subprocess.PIPE
        async with self._places:
            child = await asyncio.create_subprocess_exec(
                sys.executable,
                "-P",
                "-m",
                __name__,
                task,
                stdin=pipe,
                stdout=pipe,
                stderr=pipe,
                env=child_environment(),
            )
            try:
                output, complaint = await asyncio.wait_for(child.communicate(given), _TIME_LIMIT_S)
            except TimeoutError:
                what = "Reading the file" if task == "read" else "Writing the report"
                raise TooLargeError(
                    f"{what} took over {_TIME_LIMIT_S:.0f} s. The command line has no such limit."
                ) from None
            finally:
                with suppress(ProcessLookupError):
                    child.kill()
        if child.returncode == _REFUSED:
            raise InvalidInputError(
                Fault(each.field, each.description) for each in pb.JobError.FromString(output).faults
            )
        if child.returncode:
            raise RuntimeError(f"{task} ended with code {child.returncode}: {complaint.decode(errors='replace')}")
        return output


def _read(upload: pb.ReadSiteRequest) -> bytes:
    from heatweave._checks import check_site
    from heatweave._readers import read_with_source

    warnings: list[str] = []
    try:
        site, source = read_with_source(
            io.BytesIO(upload.content),  # the reader follows no path from a file that has no folder
            name=PureWindowsPath(upload.file_name).name or "upload",
            columns=upload.columns,
            sheet=upload.sheet,
            warn=warnings.append,
        )
    except InvalidInputError as error:  # a skipped column often explains the faults
        raise InvalidInputError([*error.faults, *(Fault("", f"Warning: {text}") for text in warnings)]) from None
    every = dict.fromkeys([*source.warnings, *check_site(site)])
    return pb.ReadSiteResponse(site=site, source=source, warnings=every).SerializeToString()


def _report(job: pb.Job, suffix: str) -> bytes:
    from heatweave.reports import write_report

    with tempfile.TemporaryDirectory(prefix="heatweave-report-") as folder:
        write_report(job.result, path := Path(folder, f"report.{suffix}"), job.request.site)
        return path.read_bytes()


def main(task: str) -> int:
    die_with_parent()
    given, code = sys.stdin.buffer.read(), 0
    try:
        with redirect_stdout(sys.stderr):
            if task == "read":
                output = _read(pb.ReadSiteRequest.FromString(given))
            else:
                output = _report(pb.Job.FromString(given), task)
    except InvalidInputError as error:
        faults = [pb.InputFault(field=fault.field, description=fault.description) for fault in error.faults]
        output, code = pb.JobError(faults=faults).SerializeToString(), _REFUSED
    sys.stdout.buffer.write(output)
    return code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
