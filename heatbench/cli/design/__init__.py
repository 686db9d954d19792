"""`heatbench design`: one module a subcommand."""

HELP = "Lay out lamps and mirrors for a wanted heat load, by ray tracing."
