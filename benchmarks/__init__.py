"""The speed and memory of logpool and its book. Run `python -m benchmarks --help`."""
