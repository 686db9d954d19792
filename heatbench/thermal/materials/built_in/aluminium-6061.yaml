# Typical handbook values. A given batch, temper or finish can differ from them by 10 %.
density: 2700
specific_heat: [[20, 896], [200, 980], [400, 1080]]
conductivity: [[20, 167], [200, 177], [400, 180]]
