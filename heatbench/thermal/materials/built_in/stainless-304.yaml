# Typical handbook values. A given batch, temper or finish can differ from them by 10 %.
density: 7900
specific_heat: [[-73, 402], [27, 477], [127, 515], [327, 557], [527, 582], [927, 640]]
conductivity: [[-73, 12.6], [27, 14.9], [127, 16.6], [327, 19.8], [927, 28.0]]
