"""The flags of `envelope`."""

from heatweave_cli.flags import choice, dt_cont
from heatweave_cli.request import Field


def envelope_flags(request: str) -> list[Field]:
    return [
        choice(
            "--hold",
            "factors|cost",
            f"{request}.hold",
            "Keep the unrestricted site's unit sizes (factors, the default), or only its cost.",
        ),
        Field(
            "--loop",
            f"{request}.loops",
            "Say whether a loop between these temperatures (°C) fits. Repeatable.",
            type=float,
            nargs=2,
            multiple=True,
            metavar="LOW HIGH",
        ),
    ]


FLAGS = [*envelope_flags("envelope"), dt_cont("--loop-dt-cont", "envelope", "Those loops'")]
