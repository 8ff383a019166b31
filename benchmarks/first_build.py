"""The first `build`, with training, against the same features by window functions.

python -m benchmarks.first_build FOLDER
"""

import argparse
import shutil
from pathlib import Path

from benchmarks.measuring import measure, promocycle
from benchmarks.scale_logs import day_folder, write_logs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--customers", type=int, default=360_000)
    parser.add_argument("--days", type=int, default=90)
    options = parser.parse_args()

    logs, workspace = options.folder / "logs", options.folder / "first-build"
    write_logs(logs, options.customers, options.days)
    shutil.rmtree(workspace, ignore_errors=True)
    promocycle("load", workspace, "load", *[day_folder(logs, n) for n in range(options.days)])
    build = promocycle("first build, with training", workspace, "build")
    baseline = measure("baseline: window functions", "-m", "benchmarks.window_features", workspace)
    print(baseline.output.strip())
    print(f"{baseline.seconds / build.seconds:.2f} times faster, in {build.peak_gb:.2f} GB")


if __name__ == "__main__":
    main()
