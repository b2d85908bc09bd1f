"""The calibrator node, in whichever of its three roles the graph asks for."""

from rcp_planner.nodes.base import GraphNode


def start(node: GraphNode) -> None:
    """Each role is imported on use, since a robot needs neither reports nor readers of files."""
    if node.scenario is not None:
        from rcp_planner.nodes.calibration.simulated import RunCalibrator

        RunCalibrator(node, node.scenario)
    elif node.graph.name == "replay":
        from rcp_planner.nodes.calibration.replay import replay

        replay(node)
    else:
        from rcp_planner.nodes.calibration.robot import RobotCalibrator

        RobotCalibrator(node)
