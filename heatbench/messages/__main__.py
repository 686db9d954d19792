"""`python -m heatbench.messages PAGE` rewrites the table of message codes on that page."""

import sys
from pathlib import Path

from heatbench.messages.templates import PLACEHOLDER, catalogue, parameters_of

HEADING = "## The codes\n"


def with_tables(page: str) -> str:
    """Returns the page with everything after `HEADING` replaced by the tables of codes."""
    lines = [page.partition(HEADING)[0] + HEADING]
    for title, templates in catalogue().sections.items():
        lines += [f"### {title}\n", "| code | parameters | text |", "|---|---|---|"]
        for code, template in templates.items():
            names = ", ".join(f"`{name}`" for name in parameters_of(template))
            text = PLACEHOLDER.sub(r"{\1}", template)
            lines.append(f"| `{code}` | {names} | {text} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_tables(path.read_text("utf-8")), "utf-8", newline="\n")
