"""`heatbench design`, with one module for each subcommand."""

HELP = "Lay out lamps and mirrors for a wanted heat load, by ray tracing."
