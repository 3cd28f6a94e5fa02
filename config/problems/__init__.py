"""Readers of problem files: JSON, CSV and Excel."""
