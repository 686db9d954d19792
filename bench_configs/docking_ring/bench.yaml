# yaml-language-server: $schema=../schemas/bench.schema.json
# The reference bench: the titanium front frame of a crew capsule's docking unit, heated as in a
# two-dip re-entry. The frame and its load are mirror-symmetric; angles count from that plane.
#
# From the real bench: 12 panels of 2 to 10 KGT 230-1000 lamps, 6 zones with one thyristor
# regulator and one control thermocouple each, and the kinds and ranges of the sensors.
# ILLUSTRATIVE: the frame's radius, thickness, alloy and surface; gains, limits and alarms; noise,
# lags, places and every calibration. Real calibrations come from each unit's own certificate.
# The lamp counts and flux_matrix.yaml are those of scene_optimized.yaml.
format: 1
name: Docking ring
rate: 10 Hz

channels:
  # On the face, one under each panel. The mirrored thermocouple is each zone's backup.
  T1: &xa
    sensor: {type: XA, cold_junction: CJ}
    range: [0 degC, 800 degC]
    at: 10 deg
    lag: 1.5 s
    noise: 0.1 K
    resolution: 1.5 uV  # 16 bits over −25 to 75 mV
  T2: {<<: *xa, at: 30 deg}
  T3: {<<: *xa, at: 50 deg}
  T4: {<<: *xa, at: 70 deg}
  T5: {<<: *xa, at: 120 deg}
  T6: {<<: *xa, at: 160 deg}
  T7: &xk
    <<: *xa
    sensor: {type: XK, cold_junction: CJ}
    range: [0 degC, 600 degC]
    at: -10 deg
  T8: {<<: *xk, at: -30 deg}
  T9: {<<: *xk, at: -50 deg}
  T10: {<<: *xk, at: -70 deg}
  T11: {<<: *xk, at: -120 deg}
  T12: {<<: *xk, at: -160 deg}
  CJ: {sensor: Pt100, range: [0 degC, 60 degC], reads: 24 degC, noise: 0.005 K}

  # On the back of the frame.
  body1: &tsp
    sensor: {type: TSP-018, r0: 100 ohm, curve: Pt391}
    at: 10 deg
    depth: 20 mm
    lag: 4 s
    noise: 0.05 K
    resolution: 4 mohm
  body2: {<<: *tsp, at: 50 deg}
  body3: {<<: *tsp, at: 120 deg}

  q1: &foa
    sensor: {type: FOA-036, points: [[0 mV, 0 kW/m2], [9.8 mV, 50 kW/m2], [19.2 mV, 100 kW/m2]]}
    at: 10 deg
    lag: 0.2 s
    noise: 0.05 kW/m2
    resolution: 1.5 uV
  q2: {<<: *foa, at: 30 deg}
  q3: {<<: *foa, at: 50 deg}
  q4: {<<: *foa, at: 70 deg}
  q5: {<<: *foa, at: 120 deg}
  q6: {<<: *foa, at: 160 deg}

  shift1: &bridge
    sensor: {type: bridge, points: [[0 mV/V, 0 mm], [2 mV/V, 10 mm]]}
    at: 0 deg
    reads: 2 mm
    expansion: {coefficient: 9e-6, over: 716 mm}
    noise: 2 um
  shift2: {<<: *bridge, at: 180 deg}

  room: {sensor: Pt100, reads: 21 degC, noise: 0.02 K}
  humidity:
    sensor: {type: linear, points: [[4 mA, 0 %], [20 mA, 100 %]]}
    reads: 55 %
    noise: 0.1 %
  barometer:
    sensor: {type: linear, points: [[4 mA, 80 kPa], [20 mA, 120 kPa]]}
    reads: 100.2 kPa
    noise: 5 Pa

  # Each contact is closed when all is well, so that a broken wire stops the run too.
  estop_released: {sensor: switch}
  door_shut: {sensor: switch}
  coolant_flows: {sensor: switch}
  purge_flows: {sensor: switch, follows: purge}
  fan_runs: {sensor: switch, follows: extraction}

zones:
  # A zone is a mirrored pair of panels. The gains are those of `heatbench tune`.
  zone1:
    sensor: T1
    backup: T7
    flux_gauge: q1
    lamps: {count: 20, power: 1 kW}
    regulator: &thyristor {firing: phase-angle, input: [0 V, 10 V]}
    gains: {kp: 5.28 %/K, ti: 4.34 s, low_power: 11 %}
    flux_gains: {kp: 0.567 %/(kW/m2), ti: 0.506 s, low_power: 12 %}
  zone2:
    sensor: T2
    backup: T8
    flux_gauge: q2
    lamps: {count: 20, power: 1 kW}
    regulator: *thyristor
    gains: {kp: 5.79 %/K, ti: 4.14 s, low_power: 11 %}
    flux_gains: {kp: 0.638 %/(kW/m2), ti: 0.506 s, low_power: 12 %}
  zone3:
    sensor: T3
    backup: T9
    flux_gauge: q3
    lamps: {count: 20, power: 1 kW}
    regulator: *thyristor
    gains: {kp: 6.87 %/K, ti: 3.96 s, low_power: 11 %}
    flux_gains: {kp: 0.815 %/(kW/m2), ti: 0.506 s, low_power: 12 %}
  zone4:
    sensor: T4
    backup: T10
    flux_gauge: q4
    lamps: {count: 20, power: 1 kW}
    regulator: *thyristor
    gains: {kp: 6.73 %/K, ti: 2.97 s, low_power: 11 %}
    flux_gains: {kp: 1.21 %/(kW/m2), ti: 0.506 s, low_power: 12 %}
  zone5:
    sensor: T5
    backup: T11
    flux_gauge: q5
    lamps: {count: 20, power: 1 kW}
    regulator: *thyristor
    gains: {kp: 6.93 %/K, ti: 2.57 s, low_power: 11 %}
    flux_gains: {kp: 1.64 %/(kW/m2), ti: 0.506 s, low_power: 12 %}
  zone6:
    sensor: T6
    backup: T12
    flux_gauge: q6
    lamps: {count: 20, power: 1 kW}
    regulator: *thyristor
    gains: {kp: 6.59 %/K, ti: 2.33 s, low_power: 11 %}
    flux_gains: {kp: 1.87 %/(kW/m2), ti: 0.506 s, low_power: 12 %}

limits:
  temperature: 280 degC
  flux: 98 kW/m2

auxiliaries:
  purge: {initially: off}  # nitrogen, on demand
  extraction: {initially: on}

permissives:
  estop: {channel: estop_released, state: on}
  door: {channel: door_shut, state: on}
  coolant: {channel: coolant_flows, state: on}
  extraction: {channel: fan_runs, state: on, with_auxiliary: extraction, delay: 5 s}
  purge: {channel: purge_flows, state: on, with_auxiliary: purge, delay: 5 s}
  # These three are the real bench's. They bar a start, and only alarm afterwards.
  room temperature: {channel: room, above: 15 degC, below: 40 degC, during: alarm}
  room humidity: {channel: humidity, above: 45 %, below: 80 %, during: alarm}
  room pressure: {channel: barometer, above: 93.4 kPa, below: 106.6 kPa, during: alarm}

alarms:
  frame is hot: {channel: body1, above: 250 degC, deadband: 5 K, delay: 3 s}
  terminals are warm: {channel: CJ, above: 45 degC, deadband: 2 K, delay: 10 s}

cooling: {below: 50 degC, at_most: 60 s}

devices: devices_modbus.yaml

specimen:
  body:
    shape: ring
    radius: 616 mm  # the mean of 516 and 716 mm
    span: 180 deg
    mirrored: true
    layers:
      - {thickness: 20 mm, material: Ti-6Al-4V}
  initial_temperature: 20 degC
  atmosphere: air
  front: {absorptivity: 0.7, emissivity: 0.6, convection: 8 W/m2K, ambient: 20 degC}
  back: insulated
  flux_matrix: flux_matrix.yaml
