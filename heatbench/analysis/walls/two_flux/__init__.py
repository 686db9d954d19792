"""Conductivity from two flux meters, soon after a step."""
