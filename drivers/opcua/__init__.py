"""OPC UA. Nothing is imported here: asyncua takes half a second to load, and many plants do without it."""
