from dataclasses import replace

import numpy as np
import pytest

from heatbench.thermal import COMPONENTS, Face, LayerChange
from heatbench.thermal.sensitivity import (
    Derivatives,
    Drive,
    History,
    Probes,
    Setup,
    ShellStencils,
    Steps,
    focused_grid,
)
from tests.thermal.test_shells import TENSOR, shell

SENSORS = {
    "block": [[0.05, 0.03], [0.061, 0.0], [0.1, 0.06]],
    "cone": [[0.05, 0.3], [0.12, 2.0], [0.07, 4.0]],
}


def placed(shape):
    body = shell(shape, TENSOR | {"k_zz": [[0, 1.7], [100, 2.5]]})
    return body, np.array([[*body.position_at(at), 0.004] for at in SENSORS[shape]])


@pytest.mark.parametrize("shape", SENSORS)
def test_the_derivatives_by_all_six_components_meet_finite_differences(shape):
    body, points = placed(shape)
    grid = focused_grid(body, 600.0, points, np.zeros(0), (1, 1))
    stencils = ShellStencils(grid, points)
    probes = Probes(stencils.nodes, stencils.weights(np.zeros((3, 3)))[0])
    load = Drive("front", "flux", np.ones((5, 1)), [2e5 * (grid.x @ [1, 0.5, 0.3] + 0.06)])
    faces = {"front": Face(0.5), "back": Face(temperature=20), "edges": Face(convection=30)}
    setup = Setup(grid, Steps(np.arange(5) * 8.0), body.layers, faces, [load], 20.0)

    def readings(key, added):
        tensor = body.layers[0].conductivity
        value = getattr(tensor, key)
        value = tuple((t, k + added) for t, k in value) if key == "k_zz" else value + added
        changed = {"conductivity": tensor.model_copy(update={key: value})}
        history = History(replace(setup, layers=[body.layers[0].model_copy(update=changed)]))
        return np.vecdot(history.at_nodes(probes.nodes), probes.weights)

    expected = np.stack([(readings(k, 1e-3) - readings(k, -1e-3)) / 2e-3 for k in COMPONENTS], -1)
    changes = [LayerChange(0, tensor=tuple(row)) for row in np.eye(6)]
    derivatives = Derivatives(History(setup), probes, changes)
    assert np.abs(expected).max(axis=(0, 1)).min() > 0.01
    assert derivatives.sensitivities(np.eye(6)) == pytest.approx(expected, abs=1e-4)
    assert derivatives.gradient(np.ones((5, 3))) == pytest.approx(expected.sum((0, 1)), abs=1e-3)


def test_a_stencil_reads_a_quadratic_and_its_slopes_exactly():
    body, points = placed("block")
    grid = focused_grid(body, 60.0, points, np.zeros(0), (1, 1))
    x, y, z = grid.x[:, :1], grid.x[:, 1:2], grid.z
    field = (x * x + 3 * x * y - y * y + y * z + z * z).ravel()
    stencils, shifts = ShellStencils(grid, points), np.full((3, 3), -0.001)
    x, y, z = (points[:, [0, 1, 3]] + shifts).T
    expected = [
        x * x + 3 * x * y - y * y + y * z + z * z,
        2 * x + 3 * y,
        3 * x - 2 * y + z,
        y + 2 * z,
    ]
    assert np.vecdot(stencils.weights(shifts), field[stencils.nodes]) == pytest.approx(
        np.array(expected)
    )
