"""One unbroken spell of reading. Whatever goes wrong, the cure is to begin another."""

import time

from nucleid.connectors.kafka.clients import Clients
from nucleid.connectors.kafka.cursor import Cursor, Survey, made_again, still_holds
from nucleid.connectors.kafka.link import Link
from nucleid.connectors.kafka.merge import Merge

_SURVEY_EVERY = 1.0
_SURVEY_SHARE = 0.04
"""Arriving records bring a survey forward, while surveys take no more of the time than this."""


class TopicChanged(Exception):
    """The topic has changed in a way that a new session will follow, or refuse."""


class Session:
    """Making one checks that the topic continues from `cursor`."""

    def __init__(self, clients: Clients, cursor: Cursor, accept_loss: bool) -> None:
        self._cursor = cursor
        self._link = Link(clients)
        try:
            self.survey = self._link.survey()
            cursor.resume(self.survey, self._link.record_at, accept_loss=accept_loss)
        except BaseException:
            self.close()
            raise
        self._surveyed_at, self._survey_cost = time.monotonic(), 0.0
        self.merge = Merge(self._link, cursor)
        self.merge.expect(self.survey.ends)
        self._witnesses = self.merge.newest_marks()

    def fetch(self) -> None:
        """Check the topic after fetching, so that the check vouches for what was fetched."""
        arrived = self.merge.fill()
        now = time.monotonic()
        age = now - self._surveyed_at
        if age >= _SURVEY_EVERY or (arrived and age * _SURVEY_SHARE >= self._survey_cost):
            self._survey_again()
            self._surveyed_at = time.monotonic()
            self._survey_cost = self._surveyed_at - now
        elif not self._witnesses:
            self._witnesses = self.merge.newest_marks()

    def close(self) -> None:
        self._link.close()

    def _survey_again(self) -> None:
        survey = self._link.survey()
        self._cursor.require_same_topic(survey)
        if not (survey.topic_id and self._cursor.topic_id):
            self._hear_witnesses(survey)
        fetched = self.merge.fetched()
        if fetched.keys() != survey.ends.keys():
            raise TopicChanged(f"it has {len(survey.ends)} partitions")
        if any(survey.ends[partition] < offset for partition, offset in fetched.items()):
            raise TopicChanged("a partition has shrunk")
        self.survey = survey
        self.merge.expect(survey.ends)
        self._witnesses = self.merge.newest_marks()

    def _hear_witnesses(self, survey: Survey) -> None:
        """These marks date from the last survey; newer ones might come from a new topic."""
        for partition, mark in self._witnesses.items():
            verdict = still_holds(partition, mark, self._link.record_at)
            if verdict is False:
                evidence = f"partition {partition} holds another record at offset {mark.offset}"
                raise made_again(survey.topic, evidence)
            if verdict:
                return
