import numpy as np
import pytest
from scipy.integrate import solve_ivp

from rcp_planner import BadInput
from rcp_planner.control.models import MODELS, advance, state_size

RATES = {
    "single_integrator": lambda x, u: u,
    "double_integrator": lambda x, u: [*x[2:], *u],
    "unicycle": lambda x, u: [u[0] * np.cos(x[2]), u[0] * np.sin(x[2]), u[1]],
}


@pytest.mark.parametrize("model", MODELS)
def test_a_batch_of_steps_matches_the_differential_equation(model):
    rng = np.random.default_rng(0)
    states, commands = rng.normal(size=(2, 3, state_size(model, 2))), rng.normal(size=(2, 3, 2))
    commands[0, 0, 1] = 0.0  # a unicycle that drives straight
    after = advance(model, states, commands, 0.7)
    for index in np.ndindex(2, 3):
        exact = solve_ivp(
            lambda _, x, u: RATES[model](x, u),
            (0, 0.7),
            states[index],
            args=(commands[index],),
            rtol=1e-10,
            atol=1e-12,
        )
        assert after[index] == pytest.approx(exact.y[:, -1], abs=1e-8)


def test_a_misspelt_model_is_not_taken_for_a_unicycle():
    with pytest.raises(BadInput, match="did you mean 'unicycle'"):
        advance("unicycel", [0, 0, 0], [1, 0], 0.1)
