# TACOT 3.0, a fictitious low-density carbon-phenolic ablator that J. Lachaud, T. van Eekelen,
# D. Bianchi and A. Martin published for comparing codes. It is no real material, so do not design
# with it. The virgin surface has an emissivity and an absorptivity of 0.8: state these on the face.
# The gas is in chemical equilibrium at 1 atm. The onset temperatures of the reactions are left out,
# since the rates below them are under 1e-7 1/s.
density: 280
specific_heat: [
  [255.6 K, 879.2], [298 K, 983.9], [444.4 K, 1298], [555.6 K, 1465], [644.4 K, 1570],
  [833.3 K, 1717], [1111 K, 1863], [1389 K, 1934], [1667 K, 1980], [1944 K, 1989], [2222 K, 2001],
  [2778 K, 2010], [3333 K, 2010]]
conductivity: [
  [255.6 K, 0.3975], [298 K, 0.4025], [444.4 K, 0.4162], [555.6 K, 0.453], [644.4 K, 0.4698],
  [833.3 K, 0.486], [1111 K, 0.5234], [1389 K, 0.5601], [1667 K, 0.6978], [1944 K, 0.8723],
  [2222 K, 1.109], [2778 K, 1.751], [3333 K, 2.779]]
charring:
  formation_enthalpy: -857 kJ/kg
  reactions:
    - component: {virgin_density: 30, char_density: 0}
      pre_exponential: 12000
      activation_temperature: 8555.56 K
      order: 3
    - component: {virgin_density: 90, char_density: 60}
      pre_exponential: 4.48e9
      activation_temperature: 20444.4 K
      order: 3
  char:
    emissivity: 0.9
    absorptivity: 0.9
    specific_heat: [
      [255.6 K, 732.7], [298 K, 782.9], [444.4 K, 1093], [555.6 K, 1319], [644.4 K, 1432],
      [833.3 K, 1675], [1111 K, 1842], [1389 K, 1968], [1667 K, 2052], [1944 K, 2093],
      [2222 K, 2110], [2778 K, 2135], [3333 K, 2152]]
    conductivity: [
      [255.6 K, 0.3975], [298 K, 0.4025], [444.4 K, 0.4162], [555.6 K, 0.453], [644.4 K, 0.4698],
      [833.3 K, 0.486], [1111 K, 0.5234], [1389 K, 0.5601], [1667 K, 0.605], [1944 K, 0.729],
      [2222 K, 0.9221], [2778 K, 1.458], [3333 K, 2.318]]
  gas:
    enthalpy: [
      [200 K, -7247e3], [250 K, -7170e3], [300 K, -7090e3], [350 K, -7006e3], [400 K, -6917e3],
      [450 K, -6821e3], [500 K, -6715e3], [550 K, -6595e3], [600 K, -6451e3], [625 K, -6365e3],
      [650 K, -6266e3], [675 K, -6148e3], [700 K, -6005e3], [725 K, -5827e3], [750 K, -5608e3],
      [775 K, -5338e3], [800 K, -5014e3], [825 K, -4638e3], [850 K, -4219e3], [875 K, -3775e3],
      [900 K, -3335e3], [925 K, -2936e3], [950 K, -2605e3], [975 K, -2353e3], [1000 K, -2170e3],
      [1025 K, -2034e3], [1050 K, -1925e3], [1075 K, -1830e3], [1100 K, -1741e3], [1150 K, -1561e3],
      [1200 K, -1316e3], [1250 K, -948e3], [1300 K, -526e3], [1350 K, -90e3], [1400 K, 353e3],
      [1450 K, 819e3], [1500 K, 1329e3], [1550 K, 1905e3], [1600 K, 2527e3], [1650 K, 3098e3],
      [1700 K, 3529e3], [1750 K, 3853e3], [1800 K, 4119e3], [1850 K, 4356e3], [1900 K, 4576e3],
      [1950 K, 4786e3], [2000 K, 4991e3], [2100 K, 5399e3], [2200 K, 5816e3], [2300 K, 6257e3],
      [2400 K, 6736e3], [2500 K, 7267e3], [2600 K, 7870e3], [2700 K, 8566e3], [2800 K, 9382e3],
      [2900 K, 10350e3], [3000 K, 11500e3], [3100 K, 12880e3], [3200 K, 14520e3], [3300 K, 16480e3],
      [3400 K, 18770e3]]
