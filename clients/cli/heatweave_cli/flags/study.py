"""The flags of `study`."""

from heatweave_cli.flags.envelope import envelope_flags
from heatweave_cli.flags.hld import hld_flags
from heatweave_cli.flags.loops import loops_flags
from heatweave_cli.request import Field

FLAGS = [
    Field("--pareto", "study.pareto", "Also search the Pareto front of the proposed units.", is_flag=True),
    *envelope_flags("study.envelope"),
    *loops_flags("study.loops"),
    *hld_flags("study.hld"),
]
