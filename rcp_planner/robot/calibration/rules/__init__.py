"""How each rule takes the calibration loop from one radius to the next."""

from rcp_planner.robot.calibration.rules.budget import BudgetRule
from rcp_planner.robot.calibration.rules.confirm import ConfirmRule
from rcp_planner.robot.calibration.rules.explicit import ExplicitRule

__all__ = ["BudgetRule", "ConfirmRule", "ExplicitRule"]
