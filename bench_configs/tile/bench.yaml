# yaml-language-server: $schema=../schemas/bench.schema.json
# Drafted by `heatbench design bench` from 'scene.yaml'.
# A scene cannot give the values that are marked PLACEHOLDER, which serve only for
# simulation. Replace each of them, add 'devices', and run `heatbench tune` again.
# The buried thermocouples and 'cells' were added. Every figure here is ILLUSTRATIVE.
format: 1
name: Tile
rate: 5 Hz

channels:
  # On the face, where the zones can best be told apart.
  T1:
    sensor: {type: K, cold_junction: 25 degC}  # PLACEHOLDER: the type and cold junction of each thermocouple
    at: [130 mm, 110 mm]
    depth: 0 mm
    lag: 0.5 s  # PLACEHOLDER: the lag of each sensor
    noise: 0.1 K  # PLACEHOLDER: the noise of each sensor
  T2:
    sensor: {type: K, cold_junction: 25 degC}  # PLACEHOLDER: the type and cold junction of each thermocouple
    at: [10 mm, 130 mm]
    depth: 0 mm
    lag: 0.5 s  # PLACEHOLDER: the lag of each sensor
    noise: 0.1 K  # PLACEHOLDER: the noise of each sensor
  T3:
    sensor: {type: K, cold_junction: 25 degC}  # PLACEHOLDER: the type and cold junction of each thermocouple
    at: [230 mm, 10 mm]
    depth: 0 mm
    lag: 0.5 s  # PLACEHOLDER: the lag of each sensor
    noise: 0.1 K  # PLACEHOLDER: the noise of each sensor
  # Buried, so that the conductivity can be identified.
  centre_4: &buried
    sensor: {type: K, cold_junction: 25 degC}
    at: [120 mm, 120 mm]
    depth: 4 mm
    lag: 0.5 s
    noise: 0.1 K
  centre_9: {<<: *buried, at: [120 mm, 120 mm], depth: 9 mm}
  centre_16: {<<: *buried, at: [120 mm, 120 mm], depth: 16 mm}
  corner_6: {<<: *buried, at: [40 mm, 40 mm], depth: 6 mm}
  skin: {<<: *buried, at: [120 mm, 120 mm], depth: 32 mm}
  estop_released: {sensor: switch}

zones:
  centre:
    sensor: T1
    lamps: {count: 4, power: 1 kW}
    regulator: {firing: phase-angle, input: [0 V, 10 V]}  # PLACEHOLDER: the regulator of each zone
    tolerance: 2.5 K  # PLACEHOLDER: the tolerance of the test
    gains: {kp: 0.175 %/K, ti: 6.23 s, td: 0.424 s, low_power: 0.84 %}
    gain_schedule:
      - {at: 20 degC, kp: 0.214 %/K, ti: 5.38 s, td: 0.895 s, low_power: 0.84 %}
      - {at: 155 degC, kp: 0.207 %/K, ti: 3.06 s, td: 0.601 s, low_power: 2.3 %}
      - {at: 290 degC, kp: 0.21 %/K, ti: 2.17 s, td: 0.532 s, low_power: 4.1 %}
      - {at: 560 degC, kp: 0.179 %/K, ti: 1.27 s, td: 0.529 s, low_power: 11 %}
      - {at: 830 degC, kp: 0.236 %/K, ti: 0.851 s, td: 0.415 s, low_power: 25 %}
      - {at: 1100 degC, kp: 0.261 %/K, ti: 0.62 s, td: 0.484 s, low_power: 29 %}
  edge:
    sensor: T2
    lamps: {count: 12, power: 1 kW}
    regulator: {firing: phase-angle, input: [0 V, 10 V]}  # PLACEHOLDER: the regulator of each zone
    tolerance: 2.5 K  # PLACEHOLDER: the tolerance of the test
    gains: {kp: 0.22 %/K, ti: 6.23 s, td: 0.424 s, low_power: 1.1 %}
    gain_schedule:
      - {at: 20 degC, kp: 0.263 %/K, ti: 5.38 s, td: 0.895 s, low_power: 1.1 %}
      - {at: 155 degC, kp: 0.261 %/K, ti: 3.06 s, td: 0.601 s, low_power: 3 %}
      - {at: 290 degC, kp: 0.226 %/K, ti: 1.79 s, td: 0.674 s, low_power: 5.5 %}
      - {at: 560 degC, kp: 0.224 %/K, ti: 1.22 s, td: 0.508 s, low_power: 14 %}
      - {at: 830 degC, kp: 0.272 %/K, ti: 0.741 s, td: 0.525 s, low_power: 29 %}
      - {at: 1100 degC, kp: 0.343 %/K, ti: 0.62 s, td: 0.484 s, low_power: 29 %}
  corner:
    sensor: T3
    lamps: {count: 16, power: 1 kW}
    regulator: {firing: phase-angle, input: [0 V, 10 V]}  # PLACEHOLDER: the regulator of each zone
    tolerance: 2.5 K  # PLACEHOLDER: the tolerance of the test
    gains: {kp: 0.199 %/K, ti: 6.23 s, td: 0.424 s, low_power: 1 %}
    gain_schedule:
      - {at: 20 degC, kp: 0.239 %/K, ti: 5.38 s, td: 0.895 s, low_power: 1 %}
      - {at: 155 degC, kp: 0.235 %/K, ti: 3.06 s, td: 0.601 s, low_power: 2.7 %}
      - {at: 290 degC, kp: 0.183 %/K, ti: 1.62 s, td: 0.887 s, low_power: 4.9 %}
      - {at: 560 degC, kp: 0.182 %/K, ti: 1.11 s, td: 0.669 s, low_power: 13 %}
      - {at: 830 degC, kp: 0.246 %/K, ti: 0.741 s, td: 0.525 s, low_power: 29 %}
      - {at: 1100 degC, kp: 0.308 %/K, ti: 0.62 s, td: 0.484 s, low_power: 29 %}

limits:
  temperature: 1100 degC  # PLACEHOLDER: the highest temperature that the specimen may reach

permissives:  # PLACEHOLDER: the interlocks, such as the door and the coolant
  estop: {channel: estop_released, state: on}

cooling: {below: 50 degC, at_most: 60 s}  # PLACEHOLDER: how long the cooling is logged

specimen:
  body:
    shape: block
    length: 240 mm
    width: 240 mm
    cells: [12, 12, 40]  # fine enough in depth for study.yaml
    layers:
      - name: tile
        thickness: 30 mm
        density: 350
        specific_heat: [[20, 750], [400, 1080], [900, 1220]]
        conductivity: [[20, 0.08], [450, 0.13], [900, 0.21]]
      - name: skin
        thickness: 2 mm
        material: aluminium-6061
  front: {absorptivity: 0.85, emissivity: 0.85, convection: 8 W/m2K}
  back: {emissivity: 0.1, convection: 5 W/m2K}
  flux_matrix: bench_flux_matrix.yaml
