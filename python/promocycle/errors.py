"""Errors that reach the user as a message and an exit status, never as a traceback."""

from math import ceil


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
