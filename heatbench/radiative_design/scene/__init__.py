"""The scene file and its geometry: surfaces, lamp panels, mirrors and flux targets."""

# mypy: implicit-reexport
from heatbench.radiative_design.scene.cfd import Coverage, SurfaceLoad
from heatbench.radiative_design.scene.clearances import Boxes, Clearance, ClearanceCheck, boxes_of
from heatbench.radiative_design.scene.loading import (
    Scene,
    intersection_error,
    load_scene,
)
from heatbench.radiative_design.scene.panel_file import ANGULAR, Mirror, Panel, Pose
from heatbench.radiative_design.scene.scene_file import Description
from heatbench.radiative_design.scene.shape_choice import by_shape
from heatbench.radiative_design.scene.shapes import (
    FULL_TURN,
    Shape,
    format_point,
    frame_around,
    rotation_by,
)
from heatbench.radiative_design.scene.specimen_file import TargetSpecimen
from heatbench.radiative_design.scene.spectrum import (
    band_fractions,
    filament_temperature_k,
    relative_voltage,
)
from heatbench.radiative_design.scene.surface_file import (
    AsList,
    Count,
    MeshFile,
    Optics,
    Point,
    Shares,
    Size,
)
from heatbench.radiative_design.scene.surfaces import (
    CELLS_ACROSS_A_MESH,
    SECTOR,
    Box,
    Source,
    Surface,
    fixed_surfaces,
    lamp_spectrum,
    panel_sources,
    part_boxes,
    surface_sources,
)
from heatbench.radiative_design.scene.target_file import Target
from heatbench.radiative_design.scene.triangle_mesh import Mesh
from heatbench.radiative_design.scene.writing import (
    relative_path,
    round_poses,
    scene_text,
    write_scene,
)
