"""Lines of an OBJ file that go on after a backslash."""

import numpy as np
import pytest

from heatbench.files.meshes import area_vectors, read_mesh


def test_a_backslash_continues_numbers_but_not_a_path(tmp_path):
    text = "mtllib C:\\parts\\\nv 0 0 0\nv 2 0 \\\n0\nv 2 1 0\nv 0 1 0\nf 1 2 \\\n3 \\\n4"
    (tmp_path / "a.obj").write_text(text)
    areas = np.linalg.norm(area_vectors(read_mesh(tmp_path / "a.obj")), axis=1)
    assert areas == pytest.approx([1, 1])
