"""`heatbench wall`, with one module for each subcommand."""

HELP = "Find the resistance of a layered wall: from its layers, a step test or in situ."
