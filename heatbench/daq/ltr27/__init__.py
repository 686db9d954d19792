"""The L-Card LTR27, through the maker's C library."""
