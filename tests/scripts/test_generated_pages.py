import pytest

from scripts.generate_docs import DOCS, PAGES


@pytest.mark.parametrize("page", ["commands.md", "tables.md"])
def test_the_page_is_up_to_date(page):
    written = (DOCS / page).read_text(encoding="utf-8")
    assert written == PAGES[page](), f"Run: python -m scripts.generate_docs {page}"
