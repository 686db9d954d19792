# yaml-language-server: $schema=../schemas/study.schema.json
# The ablator's conductivities and its heat of pyrolysis, from a run of this bench:
#
#     heatbench run bench.yaml entry.csv --sim --out entry.run
#     heatbench identify study.yaml --log entry.run
#
# The body and the face repeat bench.yaml, and are ILLUSTRATIVE as they are there.
format: 1
name: Charring ablator
bench: bench.yaml  # has the depth, the lag and the noise of each sensor

body:
  shape: slab
  layers:
    - name: ablator
      thickness: 40 mm
      material: TACOT  # for its density, specific heats, reactions and gas
      conductivity: {find: scalar, knots: [20, 170, 280, 560, 840], start: 0.3}
      charring:
        formation_enthalpy: {find: scalar, start: -500 kJ/kg}  # it sets the heat of pyrolysis
        char:
          conductivity: {find: scalar, knots: [170, 280, 560, 1000], start: 0.8}
    - {name: structure, thickness: 3 mm, material: aluminium-6061}

initial_temperature: 20 degC
front: {incident_flux: q1, absorptivity: 0.8, emissivity: 0.8, convection: 10}
back: insulated

sensors: [T_face, T_3mm, T_6mm, T_12mm, T_20mm, T_bond]
