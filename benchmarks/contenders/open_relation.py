"""Opens a store's measurements from Python, and prints their columns."""

import sys

import harvester

if __name__ == "__main__":
    print(harvester.relation(sys.argv[1], "medida_final").columns)
