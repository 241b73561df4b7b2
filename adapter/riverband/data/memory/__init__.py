"""The memory: a folder that keeps the readings and forecasts that runs were shown, and what riverband answered."""

from riverband.data.memory.folder import is_memory
from riverband.data.memory.series import Answer
from riverband.data.memory.store import Memory

__all__ = ["Answer", "Memory", "is_memory"]
