# yaml-language-server: $schema=../schemas/material.schema.json
# Dry white pine in nitrogen. `python -m benchmarks.pine` repeats the fit that gave these values.
#
# Data, from MaCFP/matl-db (MIT licence): TGA at 3 and 30 K/min by the UL Fire Safety Research
# Institute, and three cone heater tests at 50 kW/m² by the University of Maryland.
#
# Method: `heatbench kinetics` gave the reactions from the mass above 410 K. `heatbench identify`
# gave the virgin conductivity and specific heat, the conductivity of the char and the heat of
# pyrolysis, from the mass and the back temperature. The other values of the char and the gas are
# assumed, and so is a virgin emissivity and absorptivity of 0.85: state that on the face.
#
# Limits: these are effective values for discs of 8.5 mm. They trade off against one another, so
# use them only together. They include the shrinking of the char and the losses at the edge, which
# the model lacks. The specific heat at 300 °C is far above that of real wood. There is no
# moisture, since the TGA samples lost only 0.2 to 0.6 % in drying. There is no oxidation or flame.
# The last reaction has a very low activation energy: do not use it for more than a few hours.
#
# Identified by gauss-newton, in SI and °C. The 95 % confidence intervals are:
#   k at 20 °C: ± 0.12, UNDETERMINED
#   k at 300 °C: ± 0.048
#   specific_heat at 20 °C: ± 1.4e+03, UNDETERMINED
#   specific_heat at 300 °C: ± 2.5e+03, UNDETERMINED
#   char_k at 300 °C: ± 0.22, UNDETERMINED
#   char_k at 700 °C: ± 0.6, UNDETERMINED
#   heat_of_pyrolysis: ± 4.2e+05, UNDETERMINED
name: white pine
density: 381.0
specific_heat:
- [20.0, 838.979]
- [300.0, 4197.91]
conductivity:
- [20.0, 0.0867869]
- [300.0, 0.149464]
charring:
  reactions:
  - {share: 0.0415917, pre_exponential: 54810000000.0, activation_energy: 126681.0,
    order: 1.31479, heat: 302993.0}
  - {share: 0.380907, pre_exponential: 318200000000.0, activation_energy: 154850.0,
    order: 3.05746, heat: 302993.0}
  - {share: 0.317757, pre_exponential: 693073000000.0, activation_energy: 171176.0,
    order: 0.622945, heat: 302993.0}
  - {share: 0.10275, pre_exponential: 0.0455642, activation_energy: 28570.4, order: 1.59714,
    heat: 302993.0}
  char:
    specific_heat:
    - [20.0, 700.0]
    - [300.0, 1350.0]
    - [700.0, 1800.0]
    conductivity:
    - [300.0, 0.0985531]
    - [700.0, 0.443097]
    emissivity: 0.9
    absorptivity: 0.9
  gas: {specific_heat: 1800.0}
