"""A result on its way out: as tables or JSON, as a report, and as an exit code."""

import sys
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import click
from google.protobuf.message import Message

from heatweave import HeatweaveError
from heatweave import v1 as pb
from heatweave._protojson import to_json
from heatweave_cli.text import note, plain, warn

_ANSWERED = (pb.TERMINATION_OPTIMAL, pb.TERMINATION_FEASIBLE)


def _check_reports(context: click.Context, option: click.Parameter, paths: tuple[Path, ...]) -> tuple[Path, ...]:
    """Refuse a report that cannot be written before the job runs, not after."""
    for path in paths:
        from heatweave.reports import check_report_path

        try:
            check_report_path(path)
        except (ValueError, OSError) as error:
            raise click.BadParameter(plain(str(error))) from error
    return paths


def output_options() -> list[click.Option]:
    return [
        click.Option(["--json"], is_flag=True, help="Print the result message as JSON, in place of tables."),
        click.Option(["--details"], is_flag=True, help="Print every table, the curves' points included."),
        click.Option(
            ["--report"],
            type=click.Path(path_type=Path, readable=False),
            metavar="FILE",
            multiple=True,
            callback=_check_reports,
            help="Also write a report, .html or .xlsx. Repeatable.",
        ),
    ]


def print_json(message: Message, *, one_line: bool = False) -> None:
    click.echo(to_json(message, indent=sys.stdout.isatty() and not one_line))


def _print_tables(result: pb.Result, site: pb.Site, details: bool) -> None:
    from heatweave.reports import tables
    from heatweave.reports._methods import report_of
    from heatweave_cli.tables import print_paragraph, print_table

    report = report_of(result, site)
    print_paragraph(report.headline, bold=True)
    if steps := report.outline.next_steps:
        click.echo()
        print_paragraph("What to do next", bold=True)
        for number, step in enumerate(steps, 1):
            print_paragraph(f"{number}. {step}")
    for name, table in tables(result, site, detail=details).items():
        if name not in ("warnings", "next_steps", "basis"):
            columns = table.columns
            rows = [[column.text(cell) for column, cell in zip(columns, row, strict=True)] for row in table.rows]
            print_table(table.title, [each.label for each in columns], rows, [each.numeric for each in columns])
            if table.note:
                print_paragraph(table.note)
    print_table("Basis", ["Item", "Value"], [list(row) for row in report.basis], [False, False])
    designs = {"The proposed units": result.loops.proposal.units}
    if result.study.transfer.proposed:
        designs = {"The proposed units": result.study.transfer.units}
    if details:
        front = result.loops.front if result.HasField("loops") else result.study.transfer.loops.front
        designs |= {f"Design {number} of the front": each.units for number, each in enumerate(front.points, 1)}
    for title, units in designs.items():
        if units:
            _print_units(title, units)


def _print_units(title: str, units: Sequence[pb.Unit]) -> None:
    import yaml
    from google.protobuf.json_format import MessageToDict

    content = MessageToDict(pb.Site(units=units), preserving_proto_field_name=True)
    click.echo(f"\n# {title}, to add to a YAML site")
    click.echo(yaml.safe_dump(content, sort_keys=False), nl=False)


def deliver(result: pb.Result, site: pb.Site, flags: Mapping[str, Any], told: Collection[str] = ()) -> None:
    """Print a result, its warnings but those already `told`, and write its reports. Raise if it holds no answer."""
    method = result.WhichOneof("method")
    if method is None:
        raise HeatweaveError("The result is of a method that this version of heatweave does not know.")
    answer = getattr(result, method)
    try:
        if flags["json"]:
            print_json(answer)
        else:
            _print_tables(result, site, flags["details"])
    finally:  # a reader that leaves early, such as `head`, does not cost the report
        for warning in answer.summary.warnings:
            if warning not in told:
                warn(warning)
        for path in flags["report"]:
            from heatweave.reports import write_report

            write_report(result, path, site)
            note(f"Wrote {path}")
    if answer.summary.termination not in _ANSWERED:
        reason = pb.Termination.Name(answer.summary.termination).removeprefix("TERMINATION_").replace("_", " ")
        raise HeatweaveError(f"No answer ({reason.lower()}). {answer.summary.message}".strip())
