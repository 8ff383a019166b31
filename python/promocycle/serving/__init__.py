"""From a built warehouse to a plan, and from the plan to the ledger and the send file."""
