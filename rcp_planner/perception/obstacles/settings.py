"""Which sensors show the walls, and how they are read."""

from dataclasses import dataclass

from rcp_planner.errors import BadInput
from rcp_planner.settings import Settings, setting


@dataclass(frozen=True)
class ObstacleSettings(Settings):
    """The sources of obstacle data for `brake` and `steer`."""

    scan_topics: tuple[str, ...] = setting(
        (), "LaserScan topics. With no other source and no open_space, steer takes [scan]."
    )
    cloud_topics: tuple[str, ...] = setting((), "PointCloud2 topics.")
    costmap_topic: str = setting("", "An OccupancyGrid topic, such as local_costmap/costmap.")
    obstacle_timeout: float = setting(
        0.5, "Age at which a scan or a cloud is stale, s.", low=0.01, high=60
    )
    costmap_timeout: float = setting(2.0, "Age at which a costmap is stale, s.", low=0.01, high=60)
    obstacle_memory: float = setting(
        3.0, "How long free space that has gone out of view stays known, s.", low=0, high=60
    )
    min_obstacle_height: float = setting(
        0.1, "Returns lower than this above the floor are the floor, m.", low=-10, high=10
    )
    max_obstacle_height: float = setting(
        2.0, "Returns higher than this above the floor are overhead, m.", low=-10, high=100
    )
    inf_is_free: bool = setting(
        True, "A beam with no echo shows free space. False if dark things often give none."
    )
    costmap_threshold: int = setting(
        100, "Least value of an occupied cell; 100 leaves out Nav2's inflation.", low=1, high=100
    )
    agent_extent: float = setting(
        0.5, "Returns this near a tracked agent may be the agent's own, m.", low=0, high=2
    )
    deskew: bool = setting(True, "Undo the robot's motion during a scanner's sweep.")
    stop_when_blind: bool = setting(
        True, "Stop while a source is missing, stale or broken. False drives on without any walls."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_obstacle_height >= self.max_obstacle_height:
            raise BadInput("min_obstacle_height must be below max_obstacle_height")
        if not all(self.topics) or len(set(self.topics)) < len(self.topics):
            raise BadInput("name each of scan_topics, cloud_topics and costmap_topic once")

    @property
    def topics(self) -> tuple[str, ...]:
        """All that were named."""
        return (*self.scan_topics, *self.cloud_topics, *filter(None, [self.costmap_topic]))
