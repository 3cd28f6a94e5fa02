"""Decisions: a problem goes in and a plan comes out, with no I/O."""

from rules.budget import Budget
from rules.errors import BadProblem, IllegalPlan, NoPlan

__all__ = ["BadProblem", "Budget", "IllegalPlan", "NoPlan"]
