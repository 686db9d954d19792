"""NI-DAQmx through the `nidaqmx` package, with the local driver or over gRPC."""
