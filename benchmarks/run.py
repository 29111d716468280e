"""The benchmarks behind docs/performance.md. Prints their tables as Markdown."""

import argparse
import warnings

import cluster
import means
import reading
import recordings
import scale
import speed

import resampling
import wasscov as wc

PARTS = {
    "peers": speed.at_the_brain_studys_size,
    "reading": speed.reading,
    "files": reading.many_files,
    "recordings": recordings.file_to_report,
    "means": means.all_tables,
    "resampling": resampling.all_tables,
    "scale": scale.growth,
    "weights": scale.with_weights,
    "cluster": cluster.a_billion,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    warnings.simplefilter("ignore", wc.WasscovWarning)
    for part in parser.parse_args().parts:
        PARTS[part]()
