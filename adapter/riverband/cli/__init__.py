"""The command line. `group.COMMANDS` names each command's module, which is imported only when it is called."""

import gc
import os

__all__ = ["main"]


def main() -> None:
    """Run the command that the arguments name."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our parallel work is by process; idle threads only cost time
    gc.set_threshold(100_000)  # imports and series make many objects, and hardly a cycle
    from riverband.cli.group import group

    try:
        group(prog_name="riverband", windows_expand_args=False)  # %, $ and ~ are ordinary signs in ids and paths
    finally:
        gc.freeze()  # spares the last collection, which FEWS would wait for
