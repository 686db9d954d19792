# Typical handbook values. A given batch, temper or finish can differ from them by 10 %.
density: 4430
specific_heat: [[20, 546], [250, 600], [500, 651], [800, 714]]
conductivity: [[20, 6.7], [120, 7.8], [220, 8.9], [400, 11.3], [600, 14.2], [800, 17.5]]
