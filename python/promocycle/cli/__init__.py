"""The `promocycle` command."""

from promocycle.cli.app import main

__all__ = ["main"]
