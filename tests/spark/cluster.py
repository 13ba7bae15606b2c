"""Two executor processes on loopback."""

MASTER = "local-cluster[2,1,1536]"
LOOPBACK = {"SPARK_LOCAL_IP": "127.0.0.1", "AWS_EC2_METADATA_DISABLED": "true"}

# Short runs end before optimising compilers repay their cost.
_JAVA = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
CONF = {
    "spark.driver.extraJavaOptions": _JAVA,
    "spark.executor.extraJavaOptions": _JAVA,
    "spark.executor.memory": "1536m",
    "spark.default.parallelism": "2",
    "spark.sql.shuffle.partitions": "2",
    "spark.locality.wait": "0",
    "spark.ui.enabled": "false",
}
SMALL_CONF = CONF | {"spark.sql.adaptive.enabled": "false", "spark.sql.codegen.wholeStage": "false"}


def flags(master, conf):
    settings = [
        word for name, value in conf.items() for word in ("--spark-conf", f"{name}={value}")
    ]
    return ["--engine", "spark", "--master", master, *settings]
