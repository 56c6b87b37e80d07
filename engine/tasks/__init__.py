"""Single-player tasks, through Gymnasium."""

from fupan.engine.tasks.environment import Environment, Task, is_task

__all__ = ["Environment", "Task", "is_task"]
