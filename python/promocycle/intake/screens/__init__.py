"""Before a file's rows are checked, some are left out, and some cells are moved or renamed."""
