"""Print the tables of docs/speed.md. Run it on an idle machine: `python benchmarks/run.py`."""

import os
import platform
import sys
from pathlib import Path

for variable in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
    os.environ[variable] = "1"  # before NumPy is loaded
sys.path += [str(Path(__file__).parent.parent / folder) for folder in ("", "tests")]

import cell  # noqa: E402
import growth  # noqa: E402
import network  # noqa: E402
import ratios  # noqa: E402
import searches  # noqa: E402

if __name__ == "__main__":
    print(f"{platform.platform()}, Python {platform.python_version()}, one thread\n")
    if "--quick" not in sys.argv:
        growth.commands()  # while this process is small: a child inherits its peak memory
    ratios.main()
    cell.main()
    network.main()
    if "--quick" not in sys.argv:
        searches.main()
        growth.by_users()
        growth.by_amount()
        cell.urban_growth()
