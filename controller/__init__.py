"""The daemon: its cells, scan loop, journal, page and command line."""
