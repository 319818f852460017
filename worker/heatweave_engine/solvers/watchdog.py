"""A program that cleans up after an engine that has died: it kills the solver and removes its folder.

The engine holds this program's input open, and writes a line with the solver's process id, or an empty one once the
solver has ended. The input ends only if the engine dies. Most runs never get that far, so the imports wait until then.
"""

import sys

if __name__ == "__main__":
    solver = ["", *sys.stdin][-1].strip()

    import contextlib
    import os
    import shutil
    import time

    if solver:
        with contextlib.suppress(OSError):
            os.kill(int(solver), 9)  # what cannot be caught; on Windows any number ends the process
    for _ in range(50):  # Windows keeps the folder until the solver is gone
        shutil.rmtree(sys.argv[1], ignore_errors=True)
        if not os.path.exists(sys.argv[1]):
            break
        time.sleep(0.1)
