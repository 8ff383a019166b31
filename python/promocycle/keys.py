"""The integer that stands for a customer; the same as the `customer_key` macro."""

import hashlib


def customer_key(customer_id: str) -> int:
    """The first 63 bits of the id's MD5, which no engine or version changes."""
    digest = hashlib.md5(customer_id.encode(), usedforsecurity=False).digest()
    return int.from_bytes(digest[:8], "big") >> 1


def id_digest(customer_id: str) -> str:
    """All that is kept of a forgotten customer."""
    return hashlib.sha256(customer_id.encode()).hexdigest()
