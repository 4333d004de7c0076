"""Measure acprice beside its peers, and print the tables of docs/benchmarks.md.

Usage: benchmark.py [NAME[=ITEM,ITEM...] ...]. Without names it runs everything, which takes hours.
Needs the bench extra. Run it on an otherwise idle machine.

BENCHMARK_SECONDS limits the solvers of `linear`. BENCHMARK_RESULTS names a folder in which `days`, `months`
and `linear` save their results, for the other benchmark scripts.
"""

import sys

from benchmarks import accuracy, days, linear, networks

BENCHMARKS = {
    "opf": accuracy.against_baseline,
    "enumeration": accuracy.against_enumeration,
    "days": days.main_days,
    "months": days.months,
    "build": linear.build,
    "linear": linear.whole_run,
    "synthetic": networks.synthetic_days,
    "pypower": networks.against_pypower,
    "periods": networks.more_periods,
    "startup": networks.start_up,
}

if __name__ == "__main__":
    requests = [argument.partition("=") for argument in sys.argv[1:] or BENCHMARKS]
    if any(name not in BENCHMARKS for name, _, _ in requests):
        sys.exit(f"{__doc__}Names: {', '.join(BENCHMARKS)}")
    for name, _, items in requests:
        print(f"\n## {name}\n", flush=True)
        BENCHMARKS[name](*([items.split(",")] if items else []))
