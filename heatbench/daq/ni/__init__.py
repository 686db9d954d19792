"""The driver for NI-DAQmx boards, through `nidaqmx` with the local driver or over gRPC."""
