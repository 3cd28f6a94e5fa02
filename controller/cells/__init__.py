"""One synchronous state machine for each junction and line: readings and time in, commands and records out."""
