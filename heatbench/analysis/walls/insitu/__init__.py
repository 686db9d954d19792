"""A wall's resistance from days of weather, with flux meters or without."""
