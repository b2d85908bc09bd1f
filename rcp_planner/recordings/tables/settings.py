"""The options that answer what a table leaves open."""

from dataclasses import dataclass

from rcp_planner.errors import BadInput
from rcp_planner.recordings.tables.cells import MARKS, TICKS, is_number
from rcp_planner.settings import Settings, setting

EVERYONE = "all"


@dataclass(frozen=True)
class TableSettings(Settings):
    """What a table does not say about itself."""

    fps: float | None = setting(None, "Frames per second, for frame numbers.", low=0.001, high=1e6)
    columns: tuple[str, ...] = setting(
        (), "Roles of columns: time=NAME,id=NAME,x=NAME,y=NAME, or all in order, as frame,id,_,x,y."
    )
    time_unit: str | None = setting(None, "Unit of the time column.", choices=TICKS)
    scale: float | None = setting(None, "Metres per unit of x, y and z.", low=0, strict=True)
    decimal: str | None = setting(None, "The decimal mark.", choices=MARKS)
    labels: tuple[str, ...] = setting(
        (), f"Labels, or names of a wide table's agents, to keep; * is a wildcard. Or {EVERYONE}."
    )
    where: tuple[str, ...] = setting(
        (), "Keep only rows that meet a condition, such as valid=1, state!=lost or 'score>=0.5'."
    )
    ground: str | None = setting(None, "The axes that span the floor.", choices=("xy", "xz", "yz"))
    missing: tuple[str, ...] = setting(
        (), "A number that x and y both hold while an agent is lost, such as 0; or none."
    )
    jumps: str | None = setting(
        None, "Score moves too fast for a person, or end the track.", choices=("keep", "split")
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.missing != ("none",) and not all(map(is_number, self.missing)):
            raise BadInput(f"missing must be numbers or none, not {','.join(self.missing)!r}")
