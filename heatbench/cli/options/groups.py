"""Options that always come together are declared once, as the fields of a dataclass."""

import inspect
from collections.abc import Callable
from functools import wraps

from heatbench.cli.flags import as_flag


class OptionGroup:
    """The base of option groups. Each field of a group becomes one option of the command."""


def with_groups_expanded(command: Callable[..., None]) -> Callable[..., None]:
    """Wraps a command for typer, with one parameter for each option in its groups."""
    parameters: list[inspect.Parameter] = []
    groups: dict[str, type[OptionGroup]] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        kind = parameter.annotation
        if isinstance(kind, type) and issubclass(kind, OptionGroup):
            groups[name] = kind
            parameters += inspect.signature(kind).parameters.values()
        else:
            parameters.append(parameter)

    @wraps(command)
    def expanded(**given: object) -> None:
        from heatbench.core import options_spelled_by  # loads numpy, which --help does not need

        with options_spelled_by(as_flag):
            gathered = {
                name: group(**{key: given.pop(key) for key in inspect.signature(group).parameters})
                for name, group in groups.items()
            }
            command(**given, **gathered)

    by_name = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
    vars(expanded)["__signature__"] = inspect.Signature(by_name)
    expanded.__annotations__ = {each.name: each.annotation for each in by_name}
    return expanded
