"""Operator messages. Each has a text for people, and a code and parameters for programs.

    life.trip(message("over_temperature", channel="T1", reading=655.2, ...), zone)

A `Message` is a `str`, so it goes wherever text does. Formatting or joining it gives a plain
`str` without the code, so pass it on as it is, or as a parameter of another message.

To add a code:

1. Write its English template in `en.toml`, and its Russian one in `ru.toml`. Lead with the cause.
   Start in lower case and end without a full stop, since one message may appear inside another.
2. Call `message("the_code", name=value, ...)`, with the code written out. Give numbers in SI
   and °C, unrounded. A parameter is a number, a text, another message, or a list of those.
   It need not appear in the template.
3. Run `python -m heatbench.messages docs/reference/messages.md` to update the list of codes.

A template's placeholders:

    {name}             a text, a message, a list with commas, or a number with up to 6 digits
    {name:.1f}         a number with that many decimals
    {name:%}           a share from 0 to 1, as `12.5 %`; or `{name:.0%}`
    {name:flux}        W/m², as `70.25 kW/m²`; or `{name:.1flux}`
    {name:quantity}    a reading with its unit. The parameter `quantity` holds its `Kind`
    {name:word}        a word that the console translates if it knows it, such as a state
    {name:in}          ` in zone1`, or nothing if the parameter is None
    {name:;}           a list with semicolons

A released code keeps its meaning and its parameters, since run files store them.
"""

from heatbench.messages.message import Message, as_message, coded, errors_json, message, message_of
from heatbench.messages.templates import catalogue

__all__ = ["Message", "as_message", "catalogue", "coded", "errors_json", "message", "message_of"]
