"""Protection against formula injection: a leading apostrophe makes a spreadsheet show text."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def with_guard(text: str) -> str:
    """Returns the text with an apostrophe in front if a spreadsheet would run it as a formula."""
    return f"'{text}" if _looks_like_a_formula(text) else text


def without_guard(text: str) -> str:
    """Removes the apostrophe that `with_guard` adds."""
    return text[1:] if text.startswith("'") and _looks_like_a_formula(text) else text


def _looks_like_a_formula(text: str) -> bool:
    """Ignores leading apostrophes, so that `without_guard` is the exact inverse of `with_guard`."""
    return text.lstrip("'").startswith(_FORMULA_STARTS)
