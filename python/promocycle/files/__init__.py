"""Reading text, tables, numbers and dates as people save them, and writing files whole."""
