"""One HTML file that shows the plan and the evidence for it, and works offline."""

from promocycle.commands.report.page import write_report

__all__ = ["write_report"]
