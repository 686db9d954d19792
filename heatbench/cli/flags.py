"""The flag that sets each parameter of the library, for its messages."""

_FLAGS: dict[str, str] = {}
"""Only the flags whose name is not that of their parameter."""


def as_flag(parameter: str, value: object) -> str:
    """Returns the option as it is typed, such as `--time-column 2`."""
    flag = _FLAGS.get(parameter, "--" + parameter.replace("_", "-"))
    if value is None or value is True:
        return flag
    return f'{flag} "{value}"' if " " in str(value) else f"{flag} {value}"
