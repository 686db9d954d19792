"""Lets `python -m heatbench` run the command."""

from heatbench.cli import main

main()
