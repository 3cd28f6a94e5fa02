"""Compiles every kernel once, before the test workers would each do it."""

from rules.hoist.solve import warm_up as warm_up_hoist
from rules.junction.solve import warm_up as warm_up_junction


def warm_up():
    for method in ("search", "simpbnb"):
        warm_up_hoist(method)
    warm_up_junction("optimal")


if __name__ == "__main__":
    warm_up()
