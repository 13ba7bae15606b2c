from nucleid.connectors.source import Batch


class Script:
    """A source that yields the given lists of events, and calls the functions between them."""

    def __init__(self, *steps, rejects=()):
        self.steps = list(steps)
        self.rejects = list(rejects)
        self.is_open = False

    def open(self, position):
        self.is_open = True

    def read(self, limit):
        while self.steps and callable(self.steps[0]):
            self.steps.pop(0)()
        if not self.steps:
            return None
        batch, self.rejects = Batch(rejects=self.rejects), []
        for event in self.steps.pop(0):
            batch.events.append(*event)
        return batch

    def progress(self, position):
        return 1 / (1 + len(self.steps))

    def close(self):
        self.is_open = False
