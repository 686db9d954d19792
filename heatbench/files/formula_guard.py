"""The apostrophe that keeps a spreadsheet from running a user's text as a formula."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def with_guard(text: str) -> str:
    return f"'{text}" if _looks_like_a_formula(text) else text


def without_guard(text: str) -> str:
    return text[1:] if text.startswith("'") and _looks_like_a_formula(text) else text


def _looks_like_a_formula(text: str) -> bool:
    """Behind any apostrophes of its own, so that the two functions undo each other."""
    return text.lstrip("'").startswith(_FORMULA_STARTS)
