"""The `caravel` command: parse, call the Python API, print."""
