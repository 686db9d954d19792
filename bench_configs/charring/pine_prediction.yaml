# yaml-language-server: $schema=../schemas/study.schema.json
# A disc of white pine under a cone heater, in nitrogen, as the University of Maryland tested it
# (MaCFP/matl-db, MIT licence). The material was fitted at 50 kW/m², so this is a prediction:
#
#     heatbench predict pine_prediction.yaml
#
# The specimen and the surroundings are the means of the three tests at 30 kW/m². The optical
# properties of the front and the convection coefficients are assumed, as they were in the fit.
name: White pine under a cone heater
body:
  shape: slab
  layers:
    - {name: pine, thickness: 8.5 mm, material: pine.yaml, density: 359}
    - {name: painted foil, thickness: 0.067 mm, material: copper}  # 230 J/(m² K) with its paint
initial_temperature: 300.5 K
front:
  incident_flux: 30000  # W/m²
  absorptivity: 0.85
  emissivity: 0.85
  convection: 8.6
  ambient: 393 K  # The heater warms the surroundings: they are at 448 K with 50 kW/m².
back: {emissivity: 0.92, convection: 4, ambient: 303 K}
sensors:
  back: {depth: back}
plan: {duration: 900 s, every: 2 s}
uncertain: {conductivity: 15 %, specific_heat: 15 %, absorptivity: 5 %, heat_of_pyrolysis: 20 %}
