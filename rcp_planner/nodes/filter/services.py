"""The services that suspend avoidance and resume it."""

from std_srvs.srv import Trigger

from rcp_planner.errors import BadInput
from rcp_planner.nodes.base import GraphNode
from rcp_planner.robot.driving.suspension import Suspension


def offer_suspension(node: GraphNode, suspension: Suspension) -> None:
    """Serve `suspend_avoidance` and `resume_avoidance`."""

    def suspend(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            response.success, response.message = True, suspension.begin(node.now())
        except BadInput as error:
            response.success, response.message = False, str(error)
        node.get_logger().warning(f"suspend_avoidance: {response.message}")
        return response

    def resume(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        suspension.end()
        response.success, response.message = True, "avoidance is in force"
        return response

    node.create_service(Trigger, "suspend_avoidance", suspend)
    node.create_service(Trigger, "resume_avoidance", resume)
