"""Breaks the engine, the store and the client in small ways, and counts what the tests notice.

mutmut makes thousands of mutants, so this runs a seeded sample.
"""

import argparse
import random
import subprocess
import sys

# mutmut lists its mutants only after a run, so the first is of one small module.
_FIRST_RUN = "harvester.store.checksums.x_checksum_of*"
_NOTICED = ("killed", "timeout", "segfault")


def mutmut(*arguments, **options):
    command = [sys.executable, "-m", "mutmut", *arguments]
    return subprocess.run(command, check=True, text=True, **options).stdout


def verdicts():
    lines = mutmut("results", "--all", "true", stdout=subprocess.PIPE).splitlines()
    return dict(line.strip().split(": ") for line in lines)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.mutation", description=__doc__)
    parser.add_argument("--sample", type=int, default=300, help="how many mutants")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    mutmut("run", _FIRST_RUN)
    names = sorted(verdicts())
    sample = random.Random(options.seed).sample(names, min(options.sample, len(names)))
    mutmut("run", *sample)
    found = verdicts()
    survivors = sorted(name for name in sample if found[name] not in _NOTICED)
    for name in survivors:
        mutmut("show", name)
    noticed = len(sample) - len(survivors)
    print(f"The tests noticed {noticed} of {len(sample)} mutants, drawn from {len(names):,}.")


if __name__ == "__main__":
    main()
