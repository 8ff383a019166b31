"""What a file's cells and rows must be before they are loaded."""
