"""The Delft-FEWS side. `run` reads the run file and starts its task: `apply`, `refit`, `monitor` or `seasonal`."""
