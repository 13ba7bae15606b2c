"""Starting Spark, and turning its failures into one line."""

import logging
import os
import re
import shutil
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Final

from nucleid.connectors.errors import UserError, kind_of

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql.types import StructType

log = logging.getLogger(__name__)

_DEFAULTS: Final = {
    "spark.app.name": "nucleid",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.parquet.compression.codec": "zstd",
    # A broadcast passes through the driver, and sorted ids look far smaller on disk than they are.
    "spark.sql.autoBroadcastJoinThreshold": "-1",
}
_ON_ONE_MACHINE: Final = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.sql.shuffle.partitions": str(4 * (os.cpu_count() or 1)),
}


@dataclass(frozen=True)
class Workspace:
    """A session, and a folder that the driver and every executor see at the same path."""

    spark: "SparkSession"
    folder: Path

    def read(self, name: str, schema: "StructType | str") -> "DataFrame":
        unglobbed = re.sub(r"[][{}*?\\]", r"\\\g<0>", str(self.folder / name))
        return self.spark.read.schema(schema).parquet(f"file:{unglobbed}")

    def keep(self, name: str, rows: "DataFrame") -> "DataFrame":
        """Cut the lineage. Unlike a cache, files outlive the executor that made them."""
        rows.write.parquet(f"file:{self.folder / name}")
        return self.read(name, rows.schema)


def on_one_machine(master: str) -> bool:
    return master.startswith("local")


def require_spark() -> None:
    if find_spec("pyspark") is None:
        raise UserError(
            "--engine spark needs PySpark: run `pip install '.[spark]'` in the checkout"
        )
    home = os.environ.get("JAVA_HOME")
    if not shutil.which(str(Path(home, "bin", "java")) if home else "java"):
        raise UserError(
            f"--engine spark needs Java, and there is none in {'JAVA_HOME' if home else 'PATH'}: "
            "install Java 17 or 21, or point JAVA_HOME at it"
        )


@contextmanager
def spark_session(master: str, conf: Mapping[str, str]) -> Iterator["SparkSession"]:
    from pyspark.sql import SparkSession

    # It asks for pandas before it passes Arrow batches, and nothing here gives it a pandas frame.
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
    verbose = log.isEnabledFor(logging.DEBUG)
    settings = _DEFAULTS | {"spark.log.level": "WARN" if verbose else "OFF"}
    if on_one_machine(master):
        settings |= _ON_ONE_MACHINE
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        # This interpreter has nucleid; the first one on the PATH may not.
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        # The workers of `local-cluster` look for a source tree unless they are told this.
        os.environ.setdefault("SPARK_SCALA_VERSION", "2.13")
    with _explained("Spark did not start", "check --master, --spark-conf and Java (17 or 21)"):
        spark = SparkSession.builder.config(map=settings | dict(conf)).master(master).getOrCreate()
    try:
        with _explained("Spark failed", "run with --log-level debug, and see docs/scaling.md"):
            yield spark
    finally:
        with _explained("Spark was lost", "give it more with --spark-conf spark.driver.memory=4g"):
            spark.stop()


@contextmanager
def _explained(what: str, cure: str) -> Iterator[None]:
    from py4j.protocol import Py4JError
    from pyspark.errors import PySparkException

    try:
        yield
    except (Py4JError, PySparkException, ConnectionError) as error:
        log.debug("%s", what, exc_info=True)
        raise kind_of(error)(f"{what} ({_cause(str(error))}): {cure}") from None


def _cause(report: str) -> str:
    """The innermost of the Java and Python errors that a report quotes."""
    causes = re.findall(r"\w+(?:Error|Exception): .+", report)
    return (causes[-1] if causes else report.strip().partition("\n")[0])[:300]
