"""The folder that holds a retailer's warehouse, and the journal of what changed in it."""
