"""The driver for the L-Card LTR27, through the manufacturer's C library."""
