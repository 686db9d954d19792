"""The geometry of a shell: a layered body whose heated face has two coordinates."""

# mypy: implicit-reexport
from heatbench.thermal.shell.elements import Elements, X, Y
from heatbench.thermal.shell.facet_file import FacetMesh
from heatbench.thermal.shell.positions import locate
from heatbench.thermal.shell.shapes import Coordinate, Facets, Patch, Rectangle, Revolution, Shape
from heatbench.thermal.shell.surface import Surface
