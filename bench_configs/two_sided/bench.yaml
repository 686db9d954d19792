# yaml-language-server: $schema=../schemas/bench.schema.json
# A slab between two lamp panels, with a thermocouple and a heat-flux meter on each face. Fans cool
# both faces, so that the lamps can hold the cooler one while heat arrives from the other.
# Every figure here is ILLUSTRATIVE. The twin's slab conducts 0.8 W/(m K), and the last command
# finds that long before the steady state:
#     heatbench run bench.yaml step.csv --sim --out slab.run
#     heatbench wall two-flux slab.run --thickness 40mm --inner T1 --outer T2 --flux-inner q1 --flux-outer q2
format: 1
name: Two-sided slab
rate: 5 Hz

channels:
  T1: &thermocouple
    sensor: {type: XA, cold_junction: 25 degC}
    range: [0 degC, 400 degC]
    depth: 0 mm
    lag: 0.3 s
    noise: 0.02 K
  T2: {<<: *thermocouple, depth: 40 mm}
  q1: &meter
    sensor: {type: flux, points: [[-50 mV, -50 kW/m2], [50 mV, 50 kW/m2]]}
    meter: front                                # reads what is conducted, towards the back
    lag: 0.5 s
    noise: 5 W/m2
  q2: {<<: *meter, meter: back}
  estop_released: {sensor: switch}

zones:
  warm: &panel
    sensor: T1
    lamps: {count: 4, power: 1 kW}
    gains: {kp: 4.39 %/K, ti: 3.05 s, low_power: 3.5 %}
  cool: {<<: *panel, sensor: T2, gains: {kp: 4.18 %/K, ti: 2.94 s, td: 0.555 s, low_power: 3.5 %}}

limits:
  temperature: 150 degC

permissives:
  estop: {channel: estop_released, state: on}

cooling: {below: 50 degC, at_most: 30 s}

specimen:
  body:
    shape: slab
    layers:
      - {name: fireclay, thickness: 40 mm, conductivity: 0.8, density: 1900, specific_heat: 880}
  front: {absorptivity: 0.9, emissivity: 0.9, convection: 60}
  back: {absorptivity: 0.9, emissivity: 0.9, convection: 60, zones: [cool]}
  flux_matrix:
    zones: {warm: 40 kW/m2, cool: 40 kW/m2}
