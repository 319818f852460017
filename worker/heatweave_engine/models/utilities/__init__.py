"""Utility integration: the factors at which the site's units meet the process's needs at least cost."""

from heatweave_engine.models.utilities.integration import Integration, integrate

__all__ = ["Integration", "integrate"]
