"""A rack's record and a shift's summary, from the journal, for the page and the command line alike."""
