import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator

from heatbench.estimation import scattered_weights


def grid(first, second):
    return np.stack(np.meshgrid(first, second, indexing="ij"), axis=-1).reshape(-1, 2)


def sphere(count):
    z, angle = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - 5**0.5)
    return np.column_stack(
        [np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z]
    )


def test_on_a_plane_it_equals_linear_interpolation_in_the_delaunay_triangles():
    rng = np.random.default_rng(1)
    known, wanted, values = rng.random((300, 2)), 0.1 + 0.8 * rng.random((500, 2)), rng.random(300)
    expected = LinearNDInterpolator(known, values)(wanted)
    assert scattered_weights(known, wanted) @ values == pytest.approx(expected, abs=1e-9)
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0][:2]
    tilted = scattered_weights(known @ turn + 5, wanted @ turn + 5)
    assert tilted @ values == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("known", [sphere(200), grid(range(7), range(5)) * 1e-3])
def test_it_is_exact_at_the_known_points(known):
    weights = scattered_weights(known, known).toarray()
    assert weights == pytest.approx(np.eye(len(known)), abs=1e-9)


def test_a_grid_that_is_much_finer_in_one_direction_is_still_linear():
    known = grid(np.linspace(0, 1, 400), np.linspace(0, 1, 5))
    wanted = np.random.default_rng(2).random((200, 2))
    assert scattered_weights(known, wanted) @ known == pytest.approx(wanted, abs=1e-9)


def test_a_square_of_a_grid_prefers_no_diagonal():
    weights = scattered_weights(grid(range(4), range(4)), [[1.5, 1.5]]).toarray().reshape(4, 4)
    assert weights[1:3, 1:3] == pytest.approx(0.25)


@pytest.mark.parametrize("has_normals", [True, False])
def test_it_is_of_second_order_on_a_sphere(has_normals):
    wanted, errors = sphere(333), []
    for count in (500, 2000, 8000):
        known = sphere(count)
        weights = scattered_weights(known, wanted, normals=wanted if has_normals else None)
        error = weights @ np.exp(known @ [1, 0.5, -1]) - np.exp(wanted @ [1, 0.5, -1])
        errors.append(np.sqrt(np.mean(error**2)))
        assert weights.min() >= 0
        assert weights.sum(axis=1) == pytest.approx(1)
    assert np.log2(errors[:-1]) - np.log2(errors[1:]) == pytest.approx(2, abs=0.25)


def test_outside_the_points_it_takes_the_value_at_their_nearest_edge():
    known = grid(range(5), range(5))
    found = scattered_weights(known, [[-0.3, 1.6], [4.5, 4.5], [2.25, 9]]) @ known
    assert found == pytest.approx(np.array([[0, 1.6], [4, 4], [2.25, 4]]), abs=0.25)
    assert found[0] == pytest.approx([0, 1.6], abs=0.02)


def test_one_point_a_line_and_repeated_points():
    assert scattered_weights([[1, 2]], [[1, 2], [5, 5]]).toarray().tolist() == [[1], [1]]
    line = np.array([[0, 0], [1, 1], [1, 1], [3, 3]])
    found = scattered_weights(line, [[0.5, 0.5], [2, 2], [4, 4]]) @ [0, 1, 3, 6]
    assert found == pytest.approx([1, 4, 6])


def test_the_two_sides_of_a_sharp_wedge_stay_apart():
    rng = np.random.default_rng(3)

    def wedge(count):
        flat, side = 0.02 + rng.random((count, 2)), rng.choice([-1, 1], count)
        normals = np.column_stack([np.full(count, -0.05), np.zeros(count), side])
        return np.column_stack([flat, 0.05 * side * flat[:, 0]]), normals, side

    (known, known_normals, known_side), (wanted, normals, side) = wedge(400), wedge(2000)
    for given in (None, known_normals):
        weights = scattered_weights(known, wanted, normals=normals, known_normals=given)
        assert weights @ known_side == pytest.approx(side)


def test_the_back_of_a_thin_plate_does_not_reach_its_front():
    rng = np.random.default_rng(4)
    is_back = np.arange(800) % 2
    known = np.column_stack([rng.random((800, 2)), -0.01 * is_back])
    wanted = np.column_stack([0.15 + 0.7 * rng.random((200, 2)), np.zeros(200)])
    weights = scattered_weights(known, wanted, normals=np.tile([0, 0, 1], (200, 1)))
    assert (weights @ is_back).max() < 1e-9


def test_dense_points_are_averaged_so_that_a_narrow_peak_keeps_its_power():
    known = grid(np.linspace(0, 1, 150) ** 1.3, np.linspace(0, 1, 150))
    wanted = grid(np.arange(0.1, 1, 0.2), np.arange(0.1, 1, 0.2))
    peak = np.exp(-((known - [0.43, 0.58]) ** 2).sum(axis=1) / 0.03**2)
    weights = scattered_weights(known, wanted, areas=np.full(25, 0.04))
    assert 0.04 * (weights @ peak).sum() == pytest.approx(np.pi * 0.03**2, rel=0.05)
    assert weights @ known == pytest.approx(wanted, abs=1e-9)
    assert weights.min() >= 0


@pytest.mark.parametrize("known", [np.zeros((0, 3)), [[0, np.nan]], [1, 2, 3]])
def test_points_that_are_missing_or_not_finite_are_refused(known):
    with pytest.raises(ValueError, match="point"):
        scattered_weights(known, [[0, 0]])


def test_near_the_tip_of_a_cone_it_does_not_reach_round_the_side():
    def cone(distances, count):
        z, angle = grid(distances, np.arange(count) * 2 * np.pi / count).T
        around = np.column_stack([np.cos(angle), np.sin(angle)])
        normals = np.column_stack([around, np.full(len(z), -0.5)])
        return np.column_stack([around * z[:, None] / 2, z]), normals, np.cos(angle)

    (known, _, values), (wanted, normals, expected) = cone([1, 3, 5], 72), cone([0.4, 0.9], 50)
    found = scattered_weights(known, wanted, normals=normals) @ values
    assert found == pytest.approx(expected, abs=2 * np.pi / 72)  # one step between the points
