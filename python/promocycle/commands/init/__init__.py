"""`promocycle init`: settings from the loaded logs, each with its reason."""

from promocycle.commands.init.proposal import Proposal, propose
from promocycle.commands.init.writing import write_settings

__all__ = ["Proposal", "propose", "write_settings"]
