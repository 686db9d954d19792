# yaml-language-server: $schema=../schemas/study.schema.json
# The shell's conductivity, from a run of this bench:
#
#     heatbench design cyclogram scene.yaml --out power.csv
#     heatbench run bench.yaml power.csv --sim --out nose.run
#     heatbench identify study.yaml --log nose.run
#
# The body and the face repeat bench.yaml, and are ILLUSTRATIVE as they are there.
format: 1
name: Nose cone
bench: bench.yaml  # has the place and the lag of each sensor

body:
  shape: surface
  file: nose.stl
  unit: mm
  layers:
    - name: shell
      thickness: 10 mm
      density: 1700
      specific_heat: [[20, 850], [300, 1100], [700, 1200]]
      conductivity: {find: scalar, knots: [20, 350, 700], start: 1}

initial_temperature: 20 degC
front:
  incident_flux: {matrix: bench.yaml}  # with the zones' powers from the run
  absorptivity: 0.85
  emissivity: 0.85
  convection: 8 W/m2K

sensors: [T1, T2, T3, T4, tip_2, tip_5, tip_back, windward_3, windward_back, leeward_3]
uncertain: {incident_flux: 5 %, specific_heat: 3 %}  # one standard deviation each
