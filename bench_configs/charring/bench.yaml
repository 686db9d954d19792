# yaml-language-server: $schema=../schemas/bench.schema.json
# One panel over a charring ablator on an aluminium plate, in nitrogen, with buried thermocouples.
# Every figure here is ILLUSTRATIVE, and TACOT is a fictitious material.
format: 1
name: Charring ablator
rate: 10 Hz

channels:
  T_face: {sensor: &type_k {type: K, cold_junction: 25 degC}, depth: 0 mm, lag: 0.3 s, noise: 0.2 K}
  T_3mm: {sensor: *type_k, depth: 3 mm, noise: 0.2 K}
  T_6mm: {sensor: *type_k, depth: 6 mm, noise: 0.2 K}
  T_12mm: {sensor: *type_k, depth: 12 mm, noise: 0.2 K}
  T_20mm: {sensor: *type_k, depth: 20 mm, noise: 0.2 K}
  T_bond: {sensor: *type_k, depth: 40 mm, noise: 0.2 K, limit: 250 degC}  # the adhesive's limit
  q1:
    sensor: {type: flux, points: [[0 mV, 0 kW/m2], [20 mV, 400 kW/m2]]}
    noise: 0.1 kW/m2
  estop_released: {sensor: switch}
  coolant_flows: {sensor: switch}

zones:
  zone1:
    sensor: T_face
    flux_gauge: q1
    lamps: {count: 24, power: 1 kW}
    regulator: {firing: phase-angle, input: [0 V, 10 V]}
    tolerance: 10 K
    # From `heatbench tune`, for the virgin and for the charred surface.
    gains: {kp: 0.309 %/K, ti: 4.77 s, td: 0.206 s, low_power: 1.2 %}
    gain_schedule:
      - {at: 20 degC, kp: 0.462 %/K, ti: 3.23 s, td: 0.653 s, low_power: 1.2 %}
      - {at: 161 degC, kp: 0.345 %/K, ti: 2.12 s, td: 0.576 s, low_power: 3 %}
      - {at: 302 degC, kp: 0.257 %/K, ti: 1.55 s, td: 0.698 s, low_power: 5.1 %}
      - {at: 585 degC, kp: 0.213 %/K, ti: 1.07 s, td: 0.566 s, low_power: 9.9 %}
      - {at: 868 degC, kp: 0.267 %/K, ti: 0.87 s, td: 0.349 s, low_power: 22 %}
      - {at: 1150 degC, kp: 0.259 %/K, ti: 0.572 s, td: 0.405 s, low_power: 33 %}
    flux_gains: {kp: "0.173 %/(kW/m2)", ti: 0.365 s, td: 0 s, low_power: 12 %}

limits:
  temperature: 1150 degC

permissives:
  estop: {channel: estop_released, state: on}
  coolant: {channel: coolant_flows, state: on}

cooling: {at_least: 240 s, at_most: 240 s}  # the heat is still on its way to the bond line

specimen:
  body:
    shape: slab
    layers:
      - {name: ablator, thickness: 40 mm, material: TACOT}
      - {name: structure, thickness: 3 mm, material: aluminium-6061}
  atmosphere: nitrogen                      # the model has no flame and no oxidation of the char
  # char_depth: 8 mm                        # for a second test of the same specimen
  front: {absorptivity: 0.8, emissivity: 0.8, convection: 10}  # of the virgin surface
  back: insulated
  flux_matrix:
    zones: {zone1: 300 kW/m2}
