"""`heatbench wall`: one module a subcommand."""

HELP = "The resistance of a layered wall: computed, after a step, or from days of weather."
