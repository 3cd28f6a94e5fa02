"""The command line. Exit 0 for success, 1 for no legal plan or a broken promise, 2 for bad input."""

import atexit
import gc
import os
import sys


def main() -> None:
    # No kernel uses BLAS, and its idle threads would only cost start-up time and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a great many objects and no garbage. Looking through them is a third of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    from controller.cli.app import app

    try:
        app(prog_name="linepilot")
    except Exception as error:
        # Imported only now, since --help and --version must not wait for them.
        from config.errors import BadInput
        from controller.cli.terminal import plain
        from rules.errors import BadProblem, NoPlan

        if not isinstance(error, BadInput | BadProblem | NoPlan):
            raise
        print(f"linepilot: {plain(str(error))}", file=sys.stderr)
        sys.exit(1 if isinstance(error, NoPlan) else 2)
