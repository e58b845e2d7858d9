"""Bringing channels (`channels`), and runs (`runs`), to one time scale."""

from .channels import suspected_delays

__all__ = ["suspected_delays"]
