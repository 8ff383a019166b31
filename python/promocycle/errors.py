"""Errors that reach the user as a message and an exit status, never as a traceback."""

import errno
from math import ceil

_OPENMP_INSTALLERS = {
    "libomp.dylib": "`brew install libomp`",
    "libgomp.so": "`apt-get install libgomp1` (or `dnf install libgomp`, `apk add libgomp`)",
}


class PromocycleError(Exception):
    """The machine got in the way: a full disk, a held lock, a failed dbt run."""

    exit_status = 1


class UserError(PromocycleError, ValueError):
    """Bad input or usage. The message names the cause and the next step."""

    exit_status = 2


class InfeasibleBudget(UserError):
    """No allocation is cheap enough; `minimum` is the least expected discount that any has."""

    exit_status = 3

    def __init__(self, budget: float, minimum: float) -> None:
        super().__init__(budget, minimum)
        self.budget = budget
        self.minimum = minimum

    def __str__(self) -> str:
        # Rounded up, so that the figure shown is itself a budget that works.
        enough = ceil(self.minimum * 100) / 100
        return (
            f"A budget of {self.budget:,.2f} cannot be met: the minimum expected discount is {enough:,.2f}. "
            "Raise the budget, add a smaller discount to the menu, or narrow the audience."
        )


def machine_fault(error: Exception | str) -> PromocycleError | None:
    """A full disk, too little memory or a missing library, from an exception or from what dbt printed."""
    text = str(error)
    no_room = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    if getattr(error, "errno", None) in no_room or "No space left" in text or "File too large" in text:
        return PromocycleError(f"The disk is full. Free some space and run the command again.\n{text}")
    if isinstance(error, MemoryError) or "Out of Memory" in text:
        return PromocycleError(f"Memory ran out. Raise `memory_limit` and run the command again.\n{text}")
    for library, commands in _OPENMP_INSTALLERS.items():
        if library in text:
            return PromocycleError(
                f"Training needs the system's OpenMP library, {library}, which is missing. Install it with "
                f"{commands}, and run the command again."
            )
    return None
