"""The name that `heatbench.thermal.sensitivity.history` had in version 0.1."""

import sys
from importlib import import_module

sys.modules[__name__] = import_module("heatbench.thermal.sensitivity.history")
