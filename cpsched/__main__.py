"""``python -m cpsched``."""

import os
import sys

if __name__ == "__main__":
    # Python puts the working folder first, where a file such as random.py would hide a library.
    folder = os.getcwd()
    if folder in sys.path[:1] and not __file__.startswith(os.path.join(folder, "cpsched", "")):
        del sys.path[0]
    from cpsched.cli import main

    main()
