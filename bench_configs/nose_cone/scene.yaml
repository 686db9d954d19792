# yaml-language-server: $schema=../schemas/scene.schema.json
# A blunt nose cone at 10° of incidence. It stands with its tip up, and its windward side faces x.
# Every figure here is ILLUSTRATIVE, and so are nose.stl and cfd.csv, which make_inputs.py writes
# from a textbook heating distribution. The poses are those of `design optimize`.
format: 1
name: Nose cone

surfaces:
  - name: nose
    shape: mesh
    file: nose.stl
    unit: mm
    rotate: &upright [0 deg, 90 deg, 180 deg]  # in both files the flow runs along x
    absorptivity: 0.85

targets:
  nose:
    flux: {table: cfd.csv, length_unit: m, flux_unit: W/m2, sign: negative, mirrored: true,
           rotate: *upright}
    measure: absorbed
    tolerance: 15 %
load: load.csv
reserve: 15 %
clearances: {between: 5 mm, surfaces: 25 mm}

specimen:
  layers:
    - name: shell
      thickness: 10 mm
      density: 1700
      specific_heat: [[20, 850], [300, 1100], [700, 1200]]
      conductivity: [[20, 0.55], [350, 0.7], [700, 0.9]]
  front: {emissivity: 0.85, convection: 8 W/m2K}

panels:
  - &panel
    name: tip
    at: {x: 11.99 mm, height: 90.78 mm, tilt: 5.71 deg}
    size: [120 mm, 120 mm]
    lamps: 12
    lamp: {power: 1 kW, temperature: 2700 K, efficiency: 90 %, length: 110 mm, diameter: 10 mm,
           filament_diameter: 1.5 mm}
    standoff: 15 mm
    reflector: {absorptivity: 0.08, specular: 0.9}
    bounds: {x: [-40 mm, 60 mm], height: [45 mm, 200 mm], tilt: [-30 deg, 30 deg]}
  - &flank
    <<: *panel
    name: windward
    mirrored: true
    lamps: 11
    at: {radius: 259.02 mm, angle: 27.724 deg, height: -33.28 mm, tilt: 70.683 deg}
    bounds: {radius: [120 mm, 300 mm], angle: [0 deg, 180 deg], height: [-150 mm, 60 mm],
             tilt: [30 deg, 100 deg]}
  - {<<: *flank, name: side, at: {radius: 275.88 mm, angle: 83.029 deg, height: -29.08 mm, tilt: 72.148 deg}, lamps: 9}
  - {<<: *flank, name: leeward, at: {radius: 291.86 mm, angle: 146.39 deg, height: -14.04 mm, tilt: 57.022 deg}, lamps: 8}
