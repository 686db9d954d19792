# yaml-language-server: $schema=../schemas/bench.schema.json
# Thermal cycling in vacuum: two lamp strips face a black aluminium panel, inside a shroud that
# liquid nitrogen keeps cold. With the lamps off, the panel cools by radiation alone.
# Every figure here is ILLUSTRATIVE.
format: 1
name: Thermal vacuum
rate: 1 Hz

channels:
  T_left: &panel
    sensor: Pt100
    range: [-180 degC, 200 degC]
    at: 150 mm
    depth: 2 mm
    lag: 4 s
    noise: 0.02 K
    resolution: 1 mohm
  T_right: {<<: *panel, at: 450 mm}
  T_middle: {<<: *panel, at: 300 mm}
  shroud:
    sensor: {type: T, cold_junction: 22 degC}
    reads: -170 degC
    noise: 0.1 K
  chamber:
    sensor: {type: log, points: [[2.5 V, 1e-5 Pa], [8.5 V, 1e5 Pa]]}
    reads: 5e-4 Pa
    noise: 5e-6 Pa
  estop_released: {sensor: switch}
  coolant_flows: {sensor: switch}

zones:
  left: &strip
    sensor: T_left
    lamps: {count: 2, power: 500 W}
    regulator: {firing: burst, input: [4 mA, 20 mA]}
    gains: {kp: 15.8 %/K, ti: 8.95 s, td: 4.93 s, derivative_filter: 1.5, low_power: 3 %}
    tolerance: 2 K
  right: {<<: *strip, sensor: T_right}

limits:
  temperature: 125 degC
  delay: 2 s
  sensor_loss: 3 s
  hold: 2 h

permissives:
  estop: {channel: estop_released, state: on}
  coolant: {channel: coolant_flows, state: on}
  # In this band the lamps' voltage could strike a glow discharge.
  glow discharge: {channel: chamber, outside: [0.1 Pa, 10 kPa], delay: 0 s}

alarms:
  shroud is warm: {channel: shroud, above: -150 degC, deadband: 5 K, delay: 1 min}

cooling: {below: 40 degC, at_most: 10 min}

devices: devices_modbus.yaml

specimen:
  body:
    shape: plate
    length: 600 mm
    cells: [24, 2]
    layers:
      - {thickness: 2 mm, material: aluminium-6061}
  initial_temperature: 20 degC
  atmosphere: vacuum
  front: {absorptivity: 0.9, emissivity: 0.88, ambient: -170 degC}
  back: {emissivity: 0.88, ambient: -170 degC}
  flux_matrix:
    at: [0 mm, 150 mm, 300 mm, 450 mm, 600 mm]
    zones:
      left: [3.4 kW/m2, 3.6 kW/m2, 2.1 kW/m2, 0.6 kW/m2, 0.1 kW/m2]
      right: [0.1 kW/m2, 0.6 kW/m2, 2.1 kW/m2, 3.6 kW/m2, 3.4 kW/m2]
