"""Advantech ADAM-4000 modules, in their ASCII protocol over one serial port."""
