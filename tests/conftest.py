import os

from hypothesis import HealthCheck, settings

from tests.skipped import pytest_terminal_summary

__all__ = ["pytest_terminal_summary"]

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

# No deadline: the first example may compile kernels.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
