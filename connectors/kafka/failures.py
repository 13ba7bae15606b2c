"""What the client's errors mean to the user."""

from kafka import errors

from nucleid.connectors.kafka.options import PASSWORD_VARIABLE, KafkaAddress

CLIENT_ERRORS = (errors.KafkaError, OSError)

_REFUSALS = (
    errors.AuthorizationError,
    errors.SaslAuthenticationFailedError,
    errors.UnsupportedSaslMechanismError,
)
_UNREADABLE = (
    errors.CorruptRecordError,
    errors.IncompatibleBrokerVersion,
    errors.UnsupportedCodecError,
)


def explain(error: Exception, address: KafkaAddress) -> str:
    """One line of cause and cure for one of `CLIENT_ERRORS`."""
    if isinstance(error, errors.UnknownTopicOrPartitionError):
        return f"topic {address.topic} does not exist at {address.brokers}: check the name"
    if isinstance(error, errors.AuthorizationError):
        return f"Kafka denies access to {address} ({error}): grant it to this user"
    if isinstance(error, _REFUSALS):
        return (
            f"Kafka at {address.brokers} refused the login ({error}): check --kafka-username, "
            f"{PASSWORD_VARIABLE} and --kafka-sasl-mechanism"
        )
    if isinstance(error, errors.KafkaConnectionError | errors.KafkaTimeoutError | OSError):
        return (
            f"cannot reach Kafka at {address.brokers} ({error}): check the address, that the "
            "broker is up, and the --kafka-security-protocol and --kafka-ca-file it needs"
        )
    return f"Kafka failed on {address} ({error}): see the broker's log"


def is_permanent(error: Exception) -> bool:
    """Whether trying again is pointless."""
    return isinstance(error, _REFUSALS + _UNREADABLE)
