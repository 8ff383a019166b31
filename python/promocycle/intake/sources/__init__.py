"""Finding the files of a load, and opening each as a table."""
