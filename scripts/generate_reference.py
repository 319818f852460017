"""Generate docs/api-reference.md from the comments in proto/. With --check, only say whether it is current."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from google.protobuf import descriptor_pb2 as descriptors

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs/api-reference.md"
PACKAGE = ".heatweave.v1."
FIRST = ("service", "job", "site", "stream", "unit", "exchanger", "solve")
INTRODUCTION = """\
# API reference

Package `heatweave.v1`. `make generate` writes this page from the comments in [proto/](../proto/heatweave/v1).
[The API and its clients](api.md) explains how the parts work together.
"""

File = descriptors.FileDescriptorProto
Field = descriptors.FieldDescriptorProto
Message = descriptors.DescriptorProto
Place = tuple[int, ...]


def parse() -> list[File]:
    protos = (ROOT / "proto/heatweave/v1").glob("*.proto")
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "api")
        protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT / 'proto'}", "--include_source_info"]
        subprocess.run([*protoc, f"--descriptor_set_out={out}", *protos], check=True)
        files = descriptors.FileDescriptorSet.FromString(out.read_bytes()).file
    order = {name: place for place, name in enumerate(FIRST)}
    return sorted(files, key=lambda file: (order.get(Path(file.name).stem, len(FIRST)), file.name))


def anchor(heading: str) -> str:
    return "#" + heading.lower().replace(".", "")


def link(type_name: str) -> str:
    name = type_name.removeprefix(PACKAGE)
    return f"[{name}]({anchor(name)})" if type_name.startswith(PACKAGE) else name.lstrip(".")


def field_type(field: Field) -> str:
    name = link(field.type_name) if field.type_name else Field.Type.Name(field.type).removeprefix("TYPE_").lower()
    return "repeated " * (field.label == Field.LABEL_REPEATED) + "optional " * field.proto3_optional + name


class Chapter:
    """The Markdown for one file."""

    def __init__(self, file: File) -> None:
        self.file = file
        self.comments = {
            tuple(place.path): re.sub(r"(?m)^ ", "", place.leading_comments).strip()
            for place in file.source_code_info.location
        }

    def lines(self) -> Iterator[str]:
        yield f"\n## {Path(self.file.name).name}"
        for index, service in enumerate(self.file.service):
            rows = [
                [f"`{call.name}`", link(call.input_type), "stream of " * call.server_streaming + link(call.output_type)]
                for call in service.method
            ]
            place = (File.SERVICE_FIELD_NUMBER, index)
            yield from self.section(service.name, place, ["Call", "Request", "Response"], rows)
        for index, message in enumerate(self.file.message_type):
            yield from self.message(message, message.name, (File.MESSAGE_TYPE_FIELD_NUMBER, index))
        for index, enum in enumerate(self.file.enum_type):
            yield from self.enum(enum, enum.name, (File.ENUM_TYPE_FIELD_NUMBER, index))

    def message(self, message: Message, name: str, place: Place) -> Iterator[str]:
        rows, entries = [], {inner.name: inner for inner in message.nested_type if inner.options.map_entry}
        for field in message.field:
            in_oneof = field.HasField("oneof_index") and not field.proto3_optional
            oneof = f", one of `{message.oneof_decl[field.oneof_index].name}`" if in_oneof else ""
            entry = entries.get(field.type_name.rpartition(".")[2])
            kind = f"map of {' to '.join(map(field_type, entry.field))}" if entry else field_type(field)
            rows.append([f"`{field.name}`", kind + oneof])
        yield from self.section(name, place, ["Field", "Type"], rows)
        for index, inner in enumerate(message.nested_type):
            if inner.name not in entries:
                yield from self.message(
                    inner, f"{name}.{inner.name}", (*place, Message.NESTED_TYPE_FIELD_NUMBER, index)
                )
        for index, enum in enumerate(message.enum_type):
            yield from self.enum(enum, f"{name}.{enum.name}", (*place, Message.ENUM_TYPE_FIELD_NUMBER, index))

    def enum(self, enum: descriptors.EnumDescriptorProto, name: str, place: Place) -> Iterator[str]:
        rows = [[f"`{value.name}`", str(value.number)] for value in enum.value]
        return self.section(name, place, ["Value", "Number"], rows)

    def section(self, name: str, place: Place, headings: list[str], rows: list[list[str]]) -> Iterator[str]:
        yield f"\n### {name}\n\n{self.comments[place]}"
        if rows:
            yield f"\n| {' | '.join(headings)} | Meaning |\n{'|---' * (len(headings) + 1)}|"
        for index, row in enumerate(rows):
            # Calls, fields and values are all field 2 of their descriptors.
            meaning = " ".join(self.comments[(*place, 2, index)].split()).replace("|", "\\|")
            yield f"| {' | '.join(row)} | {meaning} |"


def main() -> None:
    files = parse()
    contents = " · ".join(f"[{Path(file.name).stem}]({anchor(Path(file.name).name)})" for file in files)
    page = "\n".join([INTRODUCTION, contents, *(line for file in files for line in Chapter(file).lines())]) + "\n"
    if "--check" not in sys.argv:
        PAGE.write_text(page, encoding="utf-8")
    elif not PAGE.exists() or PAGE.read_text(encoding="utf-8") != page:
        sys.exit(f"Out of date, run `make generate`: {PAGE.name}")


if __name__ == "__main__":
    main()
