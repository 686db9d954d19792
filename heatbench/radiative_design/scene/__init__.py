"""The scene file and its geometry: surfaces, lamp panels, mirrors and flux targets."""

# mypy: implicit-reexport
from heatbench.radiative_design.scene.clearances import Boxes, Clearance, ClearanceCheck, boxes_of
from heatbench.radiative_design.scene.loading import (
    Scene,
    format_point,
    intersection_error,
    load_scene,
)
from heatbench.radiative_design.scene.panel_file import ANGULAR, Mirror, Panel, Pose
from heatbench.radiative_design.scene.scene_file import Description
from heatbench.radiative_design.scene.shape_choice import by_shape
from heatbench.radiative_design.scene.shapes import FULL_TURN, Shape, frame_around
from heatbench.radiative_design.scene.spectrum import (
    band_fractions,
    filament_temperature_k,
    relative_voltage,
)
from heatbench.radiative_design.scene.surface_file import AsList, Count, Optics, Point, Shares, Size
from heatbench.radiative_design.scene.surfaces import (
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
from heatbench.radiative_design.scene.writing import round_poses, scene_text, write_scene
