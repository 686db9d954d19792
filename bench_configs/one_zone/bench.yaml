# yaml-language-server: $schema=../schemas/bench.schema.json
# The smallest bench: one panel over a steel coupon. Copy it and make it yours.
# Every figure here is ILLUSTRATIVE. Calibrations come from each unit's own certificate.
format: 1
name: One zone
rate: 10 Hz

channels:
  T1:
    sensor: {type: XA, cold_junction: 25 degC}  # or the name of the channel that measures it
    range: [0 degC, 800 degC]                   # outside it, a reading is bad
    depth: 0 mm                                 # this and the next three are for the twin
    lag: 0.8 s
    noise: 0.05 K
    resolution: 1.5 uV
  q1:
    sensor: {type: FOA-036, points: [[0 mV, 0 kW/m2], [19.2 mV, 100 kW/m2]]}
    lag: 0.2 s
    noise: 0.05 kW/m2
  estop_released: {sensor: switch}              # closed when all is well
  coolant_flows: {sensor: switch}

zones:
  zone1:
    sensor: T1
    flux_gauge: q1                              # lets a cyclogram command kW/m2
    lamps: {count: 6, power: 1 kW}
    regulator: {firing: phase-angle, input: [0 V, 10 V]}
    # From `heatbench tune`, whose gain schedule is left out here.
    gains: {kp: 5.8 %/K, ti: 4.9 s, td: 1.31 s, derivative_filter: 1.5, low_power: 6.8 %}
    tolerance: 2.5 K

limits:
  temperature: 650 degC                         # above it, the run trips

permissives:                                    # needed to start; their loss trips the run
  estop: {channel: estop_released, state: on}
  coolant: {channel: coolant_flows, state: on}

cooling: {below: 50 degC, at_most: 60 s}        # how long logging goes on with the heat off

devices: devices_modbus.yaml

specimen:                                       # for --sim, and to tell dead lamps on hardware
  body:
    shape: slab
    layers:
      - {thickness: 2 mm, material: stainless-304}
  front:
    absorptivity: 0.85
    emissivity: 0.85
    natural_convection: {length: 100 mm, orientation: vertical}
  back:
    emissivity: 0.3
    natural_convection: {length: 100 mm, orientation: vertical}
  flux_matrix:
    zones: {zone1: 85 kW/m2}                    # at full power
