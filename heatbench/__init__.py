"""Control, log, replay and report radiant-heating tests on a quartz-lamp bench."""

__version__ = "0.2.0"
