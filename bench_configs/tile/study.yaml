# yaml-language-server: $schema=../schemas/study.schema.json
# The tile's conductivity, from a run of this bench:
#
#     heatbench run bench.yaml surface_temperature.csv --sim --out tile.run
#     heatbench identify study.yaml --log tile.run
#
# The body and the faces repeat bench.yaml, and are ILLUSTRATIVE as they are there.
format: 1
name: Tile
bench: bench.yaml  # has the place and the lag of each sensor

body:
  shape: block
  length: 240 mm
  width: 240 mm
  layers:
    - name: tile
      thickness: 30 mm
      density: 350
      specific_heat: [[20, 750], [400, 1080], [900, 1220]]
      conductivity: {find: scalar, knots: [20, 450, 900], start: 0.2}
    - {name: skin, thickness: 2 mm, material: aluminium-6061}

initial_temperature: 20 degC
front:
  incident_flux: {matrix: bench.yaml}  # with the zones' powers from the run
  absorptivity: 0.85
  emissivity: 0.85
  convection: 8 W/m2K
back: {emissivity: 0.1, convection: 5 W/m2K}

sensors: [T1, T2, T3, centre_4, centre_9, centre_16, corner_6, skin]
uncertain: {incident_flux: 5 %, specific_heat: 3 %}  # one standard deviation each
