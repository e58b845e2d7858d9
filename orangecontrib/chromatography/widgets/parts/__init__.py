"""Views, models and dialogs that belong to one widget or one family of widgets."""
