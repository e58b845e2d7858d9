"""Offering names from the data, such as channels, runs or compounds, in a combo box."""

from collections.abc import Sequence

from .controls import Choice


def offer(
    choice: Choice, names: Sequence[str], chosen: str, default: str = "Automatic", used: str = ""
) -> None:
    """List `names` after the default, which shows the name it `used`.

    A chosen name that the data lack stays listed, and is marked as absent.
    """
    absent = {chosen: f"{chosen} (absent)"} if chosen and chosen not in names else {}
    label = f"{default} ({used})" if used and not chosen else default
    choice.set_options({"": label, **{name: name for name in names if name}, **absent})
