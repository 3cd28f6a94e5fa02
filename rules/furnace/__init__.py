"""Which parts go into which furnace together, so that the last load ends early."""

from rules.furnace.check import check
from rules.furnace.policies import POLICIES
from rules.furnace.problem import Furnace, Load, Plan, Problem, Product
from rules.furnace.solve import METHODS, solve

__all__ = ["METHODS", "POLICIES", "Furnace", "Load", "Plan", "Problem", "Product", "check", "solve"]
