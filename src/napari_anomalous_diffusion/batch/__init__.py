"""A fit for each of many files, in parallel, resuming where an earlier run stopped."""

from .cluster import Cluster
from .running import SUMMARY, run_batch
from .tasks import Outcome, Task, plan_tasks, run_task

__all__ = ["SUMMARY", "Cluster", "Outcome", "Task", "plan_tasks", "run_batch", "run_task"]
