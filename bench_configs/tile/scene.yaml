# yaml-language-server: $schema=../schemas/scene.schema.json
# A square insulating tile on an aluminium skin, under 3 × 3 panels in three zones: centre, edge
# and corner. Four upright mirrors return the light that would miss it.
# Every figure here is ILLUSTRATIVE. The poses are those of `design optimize --keep-lamps`.
format: 1
name: Tile

surfaces:
  - {name: tile, shape: rectangle, origin: [-120 mm, -120 mm, 0], u: [240 mm, 0, 0],
     v: [0, 240 mm, 0], absorptivity: 0.85, cells: [12, 12]}

targets:
  tile: {flux: 115 kW/m2, tolerance: 5 %}
load: surface_temperature.csv  # in °C, so `design cyclogram` needs the specimen below
reserve: 15 %
clearances: {between: 2 mm, surfaces: 40 mm}

specimen:
  layers:
    - name: tile
      thickness: 30 mm
      density: 350
      specific_heat: [[20, 750], [400, 1080], [900, 1220]]
      conductivity: [[20, 0.08], [450, 0.13], [900, 0.21]]
    - {name: skin, thickness: 2 mm, material: aluminium-6061}
  front: {emissivity: 0.85, convection: 8 W/m2K}
  back: {emissivity: 0.1, convection: 5 W/m2K}

panels:
  - &panel
    name: centre
    at: {height: 60.77 mm}
    size: [110 mm, 110 mm]
    lamps: 4
    lamp: {power: 1 kW, temperature: 2700 K, efficiency: 90 %, length: 100 mm, diameter: 10 mm,
           filament_diameter: 1.5 mm}
    standoff: 15 mm
    reflector: {absorptivity: 0.08, specular: 0.9}
    bounds: {height: [60 mm, 150 mm]}
  - <<: *panel
    name: edge
    repeat: 4
    lamps: 3
    at: {x: 112.6 mm, height: 83.37 mm}
    bounds: {x: [112 mm, 125 mm], height: [60 mm, 150 mm]}
  - <<: *panel
    name: corner
    repeat: 4
    at: {x: 117.11 mm, y: 125 mm, height: 84.06 mm}
    bounds: {x: [112 mm, 125 mm], y: [112 mm, 125 mm], height: [60 mm, 150 mm]}

mirrors:
  - name: wall
    repeat: 4
    size: [360 mm, 80 mm]
    at: {radius: 184 mm, height: 35 mm, tilt: 90 deg, yaw: 90 deg}
    reflector: {absorptivity: 0.08, specular: 0.95}
