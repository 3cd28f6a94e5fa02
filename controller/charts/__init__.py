"""Printable charts, as SVG that needs nothing but a browser."""
