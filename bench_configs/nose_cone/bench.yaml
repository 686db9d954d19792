# yaml-language-server: $schema=../schemas/bench.schema.json
# Drafted by `heatbench design bench` from 'scene.yaml'.
# A scene cannot give the values that are marked PLACEHOLDER, which serve only for
# simulation. Replace each of them, add 'devices', and run `heatbench tune` again.
# The zones overlap widely. A real bench like this needs a flux gauge or regulator feedback in each
# zone, or a stuck regulator may raise only an alarm.
# The buried thermocouples and 'cells' were added. Every figure here is ILLUSTRATIVE.
format: 1
name: Nose cone
rate: 5 Hz

channels:
  # On the face, where the zones can best be told apart.
  T1:
    sensor: {type: K, cold_junction: 25 degC}  # PLACEHOLDER: the type and cold junction of each thermocouple
    at: [0.4771 mm, 5.0227 mm, -5.2332 mm]
    depth: 0 mm
    lag: 0.5 s  # PLACEHOLDER: the lag of each sensor
    noise: 0.1 K  # PLACEHOLDER: the noise of each sensor
  T2:
    sensor: {type: K, cold_junction: 25 degC}  # PLACEHOLDER: the type and cold junction of each thermocouple
    at: [106.145 mm, -8.3273 mm, -95.1954 mm]
    depth: 0 mm
    lag: 0.5 s  # PLACEHOLDER: the lag of each sensor
    noise: 0.1 K  # PLACEHOLDER: the noise of each sensor
  T3:
    sensor: {type: K, cold_junction: 25 degC}  # PLACEHOLDER: the type and cold junction of each thermocouple
    at: [124.888 mm, -104.531 mm, -20.7477 mm]
    depth: 0 mm
    lag: 0.5 s  # PLACEHOLDER: the lag of each sensor
    noise: 0.1 K  # PLACEHOLDER: the noise of each sensor
  T4:
    sensor: {type: K, cold_junction: 25 degC}  # PLACEHOLDER: the type and cold junction of each thermocouple
    at: [115.964 mm, 26.193 mm, 97.7579 mm]
    depth: 0 mm
    lag: 0.5 s  # PLACEHOLDER: the lag of each sensor
    noise: 0.1 K  # PLACEHOLDER: the noise of each sensor
  # Buried, so that the conductivity can be identified.
  tip_2: &buried
    sensor: {type: K, cold_junction: 25 degC}
    at: [0 mm, 0 mm, 0 mm]
    depth: 2 mm
    lag: 0.5 s
    noise: 0.1 K
  tip_5: {<<: *buried, at: [0 mm, 0 mm, 0 mm], depth: 5 mm}
  tip_back: {<<: *buried, at: [0 mm, 0 mm, 0 mm], depth: 10 mm}
  windward_3: {<<: *buried, at: [79.1 mm, 0 mm, -80.3 mm], depth: 3 mm}
  windward_back: {<<: *buried, at: [79.1 mm, 0 mm, -80.3 mm], depth: 10 mm}
  leeward_3: {<<: *buried, at: [79.1 mm, 0 mm, 80.3 mm], depth: 3 mm}
  estop_released: {sensor: switch}

zones:
  tip:
    sensor: T1
    lamps: {count: 12, power: 1 kW}
    regulator: {firing: phase-angle, input: [0 V, 10 V]}  # PLACEHOLDER: the regulator of each zone
    tolerance: 2.5 K  # PLACEHOLDER: the tolerance of the test
    gains: {kp: 0.804 %/K, ti: 2.75 s, td: 0.443 s, low_power: 4.5 %}
    gain_schedule:
      - {at: 20 degC, kp: 0.774 %/K, ti: 2.05 s, td: 0.924 s, low_power: 4.5 %}
      - {at: 149 degC, kp: 0.709 %/K, ti: 1.58 s, td: 0.786 s, low_power: 9.6 %}
      - {at: 278 degC, kp: 0.758 %/K, ti: 1.25 s, td: 0.725 s, low_power: 15 %}
      - {at: 535 degC, kp: 0.697 %/K, ti: 1.06 s, td: 0.617 s, low_power: 29 %}
      - {at: 792 degC, kp: 0.768 %/K, ti: 0.977 s, td: 0.569 s, low_power: 29 %}
      - {at: 1050 degC, kp: 0.912 %/K, ti: 0.977 s, td: 0.432 s, low_power: 29 %}
  windward:
    sensor: T2
    lamps: {count: 22, power: 1 kW}
    regulator: {firing: phase-angle, input: [0 V, 10 V]}  # PLACEHOLDER: the regulator of each zone
    tolerance: 2.5 K  # PLACEHOLDER: the tolerance of the test
    gains: {kp: 1.2 %/K, ti: 1.58 s, td: 0.786 s, derivative_filter: 1.5, low_power: 9.6 %}
    gain_schedule:
      - {at: 20 degC, kp: 1.35 %/K, ti: 1.58 s, td: 0.786 s, low_power: 9.6 %}
      - {at: 149 degC, kp: 1.36 %/K, ti: 1.22 s, td: 0.669 s, low_power: 21 %}
      - {at: 278 degC, kp: 1.55 %/K, ti: 1.06 s, td: 0.617 s, low_power: 29 %}
      - {at: 535 degC, kp: 1.13 %/K, ti: 0.837 s, td: 0.829 s, low_power: 29 %}
      - {at: 792 degC, kp: 1.6 %/K, ti: 0.977 s, td: 0.569 s, low_power: 29 %}
      - {at: 1050 degC, kp: 1.91 %/K, ti: 0.977 s, td: 0.432 s, low_power: 29 %}
  side:
    sensor: T3
    lamps: {count: 18, power: 1 kW}
    regulator: {firing: phase-angle, input: [0 V, 10 V]}  # PLACEHOLDER: the regulator of each zone
    tolerance: 2.5 K  # PLACEHOLDER: the tolerance of the test
    gains: {kp: 1.4 %/K, ti: 1.25 s, td: 1.06 s, derivative_filter: 1.5, low_power: 13 %}
    gain_schedule:
      - {at: 20 degC, kp: 1.9 %/K, ti: 1.68 s, td: 0.574 s, low_power: 13 %}
      - {at: 149 degC, kp: 1.79 %/K, ti: 1.17 s, td: 0.642 s, low_power: 27 %}
      - {at: 278 degC, kp: 1.65 %/K, ti: 0.871 s, td: 0.863 s, derivative_filter: 3.0, low_power: 29 %}
      - {at: 535 degC, kp: 1.5 %/K, ti: 0.837 s, td: 0.829 s, low_power: 29 %}
      - {at: 792 degC, kp: 1.7 %/K, ti: 0.804 s, td: 0.796 s, derivative_filter: 3.0, low_power: 29 %}
      - {at: 1050 degC, kp: 2.47 %/K, ti: 0.977 s, td: 0.432 s, derivative_filter: 3.0, low_power: 29 %}
  leeward:
    sensor: T4
    lamps: {count: 16, power: 1 kW}
    regulator: {firing: phase-angle, input: [0 V, 10 V]}  # PLACEHOLDER: the regulator of each zone
    tolerance: 2.5 K  # PLACEHOLDER: the tolerance of the test
    gains: {kp: 2.06 %/K, ti: 1 s, td: 0.936 s, derivative_filter: 3.0, low_power: 21 %}
    gain_schedule:
      - {at: 20 degC, kp: 2.06 %/K, ti: 1 s, td: 0.936 s, derivative_filter: 3.0, low_power: 21 %}
      - {at: 149 degC, kp: 2.28 %/K, ti: 0.926 s, td: 0.863 s, derivative_filter: 3.0, low_power: 29 %}
      - {at: 278 degC, kp: 2.87 %/K, ti: 0.923 s, td: 0.829 s, derivative_filter: 1.5, low_power: 29 %}
      - {at: 535 degC, kp: 2.4 %/K, ti: 0.837 s, td: 0.829 s, derivative_filter: 3.0, low_power: 29 %}
      - {at: 792 degC, kp: 2.81 %/K, ti: 0.804 s, td: 0.796 s, derivative_filter: 1.5, low_power: 29 %}
      - {at: 1050 degC, kp: 3.17 %/K, ti: 0.804 s, td: 0.796 s, derivative_filter: 1.5, low_power: 29 %}

limits:
  temperature: 1050 degC  # PLACEHOLDER: the highest temperature that the specimen may reach

permissives:  # PLACEHOLDER: the interlocks, such as the door and the coolant
  estop: {channel: estop_released, state: on}

cooling: {below: 50 degC, at_most: 60 s}  # PLACEHOLDER: how long the cooling is logged

specimen:
  body:
    shape: surface
    unit: mm
    file: nose.stl
    cells: [1500, 12]  # fine enough near the tip for study.yaml
    layers:
      - name: shell
        thickness: 10 mm
        density: 1700
        specific_heat: [[20, 850], [300, 1100], [700, 1200]]
        conductivity: [[20, 0.55], [350, 0.7], [700, 0.9]]
  front: {absorptivity: 0.85, emissivity: 0.85, convection: 8 W/m2K}
  back: insulated
  flux_matrix: bench_flux_matrix.yaml
