"""One module for each group of related subcommands. `caravel_cli.main` registers them.

These modules are imported by `caravel --help`, so they reach the kernel's heavy parts only when a command runs.
"""
