"""What every screen works with."""

from dataclasses import dataclass, replace

from promocycle.intake.batch import Remarks
from promocycle.intake.options import LoadOptions
from promocycle.intake.scratch import Scratch
from promocycle.intake.sources.opening import Source


@dataclass(frozen=True)
class Screen:
    scratch: Scratch
    options: LoadOptions
    remarks: Remarks

    def without(self, source: Source, condition: str, what: str) -> Source:
        """Leaves out the rows that meet the condition, and says how many."""
        condition = f"_fault is null and {condition}"
        [count] = self.scratch.row(f"select count(*) from {source.relation} where {condition}")
        if not count:
            return source
        self.remarks.notes.append(f"{source.name}: {what} left out: {count:,}.")
        return replace(source, relation=f"(select * from {source.relation} where not ({condition}))")

    def spellings(self, source: Source, name: str) -> dict[str, int]:
        """A column's commonest texts, with how often each stands in it."""
        found = self.scratch.rows(
            f"select {source.cell(name)} as text, count(*) as n from {source.relation} where _fault is null "
            "group by all order by n desc, text limit 1000"
        )
        return {row["text"]: row["n"] for row in found}
