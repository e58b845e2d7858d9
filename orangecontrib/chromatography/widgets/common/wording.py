"""A widget's controls in the words of its data's axis. They are written for time."""

from typing import Any

from AnyQt.QtWidgets import QWidget

from ...core.axis import VOLUME_AXIS, on_axis, worded

_PROPERTIES = "text", "title", "suffix", "toolTip"


class Wording:
    """The texts in a window that name time or minutes. Make it before any user's text is shown."""

    def __init__(self, window: QWidget) -> None:
        with on_axis(VOLUME_AXIS):
            self._texts: list[tuple[Any, str, str, str]] = [
                (part, name, text, worded(text))
                for part in window.findChildren(QWidget)
                for name in _PROPERTIES
                if isinstance(text := part.property(name), str) and worded(text) != text
                if not (name == "text" and _is_typed(part))
            ]

    def apply(self) -> None:
        """Word them for the present axis. One that now says something else is left alone."""
        for part, name, *forms in self._texts:
            if part.property(name) in forms:
                part.setProperty(name, worded(forms[0]))


def _is_typed(part: QWidget) -> bool:
    return part.inherits("QLineEdit") or part.inherits("QAbstractSpinBox")
