"""Which lane each item takes at a conveyor junction."""

from rules.junction.check import check
from rules.junction.problem import Decision, Junction, Lanes, Plan, Problem
from rules.junction.router import Router
from rules.junction.solve import METHODS, solve

__all__ = ["METHODS", "Decision", "Junction", "Lanes", "Plan", "Problem", "Router", "check", "solve"]
