import time


def status_when(client, condition):
    """Poll /v1/status until it meets `condition`. The suite's time-out ends a hopeless wait."""
    while not condition(status := client.get("/v1/status").json()):
        time.sleep(0.01)
    return status
