# Typical handbook values. A given batch, temper or finish can differ from them by 10 %.
density: 8933
specific_heat: [[-73, 356], [27, 385], [127, 397], [327, 417], [727, 451], [927, 480]]
conductivity: [[-73, 413], [27, 401], [127, 393], [327, 379], [927, 339]]
