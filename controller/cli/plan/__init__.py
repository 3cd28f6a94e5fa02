"""`linepilot plan`: one module for each kind of problem."""
