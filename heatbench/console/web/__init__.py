"""The console's web server. It runs in a separate process, and never accesses a device."""
