"""Saving a widget's settings as readable text, never as a pickle."""

from typing import Any

from Orange.widgets.settings import SettingsHandler


class LiteralSettingsHandler(SettingsHandler):
    """Orange pickles all of a widget's settings if one list or tuple occurs in them twice."""

    def pack_data(self, widget: Any) -> dict[str, Any]:
        return _unshared(super().pack_data(widget))


def _unshared(value: Any) -> Any:
    if type(value) is dict:
        return {key: _unshared(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        items = [_unshared(item) for item in value]
        return type(value)(items) if items else items  # Python has only one empty tuple
    return value
