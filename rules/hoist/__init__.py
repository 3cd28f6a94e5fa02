"""Which rack a plating line's hoist moves when."""

from rules.hoist.check import check
from rules.hoist.problem import Move, OverSoak, Plan, Problem, Rack, Station, Step
from rules.hoist.solve import METHODS, solve

__all__ = ["METHODS", "Move", "OverSoak", "Plan", "Problem", "Rack", "Station", "Step", "check", "solve"]
