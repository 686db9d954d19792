"""The driver for Advantech ADAM-4000 modules, with their ASCII protocol on one serial port."""
