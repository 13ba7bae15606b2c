"""Tells posts from edges, and finds their parts. A column of sentences is a text."""

import re
from collections import Counter
from dataclasses import replace
from typing import Final

from nucleid.connectors.reader.faults import choices, flag, question, shown
from nucleid.connectors.reader.infer.flaws import AKIN, may_be_end
from nucleid.connectors.reader.infer.names import is_column_word, time_column
from nucleid.connectors.reader.infer.profile import ColumnProfile, Sample, kinship, loops
from nucleid.connectors.reader.infer.timing import is_calendar
from nucleid.connectors.reader.infer.verdict import Verdict
from nucleid.connectors.reader.mapping import Mapping
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows.cells import has_lost_digits, whole_number
from nucleid.core.base.column_names import Ends, named_ends, paired_names, vocabulary, words_of
from nucleid.core.base.posts import DETAILS

_TEXTS: Final = vocabulary(
    "text tweet tweets body message content contents comment post selftext caption status "
    "texte texto testo tekst mensaje mensagem contenu contenido nachricht inhalt commentaire"
)
_TITLES: Final = vocabulary("title headline titre titulo titel")
_SUMMARIES: Final = vocabulary("description summary abstract snippet")
_OF_SOMEONE_ELSE: Final = vocabulary(
    "user account author profile bio quoted quote retweet retweeted reply parent "
    "channel video thread page group"
)
_NOT_AS_WRITTEN: Final = vocabulary(
    "clean cleaned translated processed rendered display html url link image alt"
)
_NOT_OF_POSTING: Final = vocabulary(
    "updated edited modified retrieved collected scraped crawled fetched indexed ingested joined"
)
_OF_POSTING: Final = re.compile(r"creat|publi|post", re.IGNORECASE)
# Names without their punctuation, the surest first.
_NAMES: Final = {
    "id": "idstr commentid messageid tweetid statusid postid restid guid uri",
    "author": "author authorhandle authorusername screenname userscreenname username userusername "
    "authorname authordisplayname user account handle sender from by nickname authorid userid "
    "userhandle accountid fromuser pagename",
    "lang": "lang language langs languagecode",
    "links": "links urls link expandedurl urlsexpandedurl",
    "repost_of": "repostof retweetid retweetedstatusid retweetstatusid retweetedtweetid",
    "reply_to": "replyto inreplytoid inreplytostatusid replytostatusid inreplytotweetid parentid "
    "replyparenturi",
}
_FEWEST_ALIKE: Final = 8
_FEWEST_TO_TRUST_AN_ID: Final = 5


def names_a_text(name: str) -> bool:
    words = words_of(name.rpartition(".")[2])
    is_other = not set(words_of(name)).isdisjoint(_OF_SOMEONE_ELSE + _NOT_AS_WRITTEN)
    return not is_other and not set(words).isdisjoint(_TEXTS) and words[-1] != "id"


def text_columns(sample: Sample, likely: Ends | None) -> tuple[int, ...]:
    """Empty if the table holds edges. `likely` are the columns that would be their ends."""
    texts = [each for each in sample.columns if each.is_prose or _is_short_text(each)]
    if not texts:
        return ()
    best = max(texts, key=_promise)
    if _are_edges(sample, best, likely):
        return ()
    # A title that many rows share is that of their thread.
    distinct = [each for each in sample.columns if 2 * len(each.counts) > len(each.cells)]
    title = next((each for each in distinct if each.name.lower() in _TITLES), None)
    if title is None or best.name.lower() == "text":
        return (best.place,)
    bodies = (each for each in texts if names_a_text(each.name) or each.name.lower() in _SUMMARIES)
    body = max(bodies, key=_promise, default=None if title.is_prose else best)
    return (title.place, body.place) if body else (title.place,)


def _is_short_text(column: ColumnProfile) -> bool:
    """Much of a chat is a word or two. A column of one name or of labels is neither."""
    phrases = [value for value in column.counts if value.count(" ") > 1]
    is_chat = 4 * len(phrases) > len(column.counts) and not (column.is_date or column.is_label)
    is_named = names_a_text(column.name) or column.name.lower() in _TITLES
    return column.name.lower() == "text" or (is_named and is_chat)


def _promise(column: ColumnProfile) -> tuple[object, ...]:
    is_own = set(column.words).isdisjoint(_OF_SOMEONE_ELSE + _NOT_AS_WRITTEN)
    is_named, amount = names_a_text(column.name), sum(min(len(each), 200) for each in column.counts)
    return is_named, is_named and "full" in column.words, column.words == ["text"], is_own, amount


def _are_edges(sample: Sample, text: ColumnProfile, likely: Ends | None) -> bool:
    """Edges may have a message or a note too."""
    named, paired = named_ends(sample.names), paired_names(sample.names)
    for ends in filter(None, [named, *paired, likely]):
        u, v = sample[ends[0]], sample[ends[1]]
        if u.is_prose or v.is_prose or text in (u, v):
            if u.is_prose and v.is_prose and _share_names(u, v):  # As the titles of papers do.
                return True
            if ends == named:
                readings = {flag("field", f"text={text.name}"): "for posts"}
                readings[f"{flag('field', f'u={u.name}')} {flag('field', f'v={v.name}')}"] = (
                    "for edges"
                )
                raise question(f"has sentences in {text}, which is named like an end", readings)
        elif not text.is_prose and not names_a_text(text.name):
            return True
        else:
            are_filled = all(
                10 * len(x.values) >= 9 * len(x.cells) and may_be_end(x) for x in (u, v)
            )
            if are_filled and _seem_ends(u, v, text, ends == named, ends in paired, ends == likely):
                return True
    return False


def _seem_ends(
    u: ColumnProfile,
    v: ColumnProfile,
    text: ColumnProfile,
    is_named: bool,
    is_pair: bool,
    is_likely: bool,
) -> bool:
    """A text that is named as one takes more to outweigh than a note or a title does."""
    is_text = names_a_text(text.name)
    if is_named:  # `source` may be the app that sent a post.
        return not (is_text and u.words == ["source"] and u.is_label and not kinship(u, v))
    if (is_pair and (is_likely or not is_text)) or (is_likely and " " not in "".join(text.values)):
        return True
    if "id" in u.words and u.never_repeats:  # Such as a post and its thread.
        return False
    if is_text:
        return _share_names(u, v) and (not u.is_number or is_column_word(u.name))
    are_codes = all(end.shape != "word" and len(end.counts) > 2 for end in (u, v))
    return _share_names(u, v) or (is_likely and are_codes)


def _share_names(u: ColumnProfile, v: ColumnProfile) -> bool:
    return kinship(u, v) >= AKIN and 10 * loops(u, v) <= len(u.cells)


def with_parts_of_posts(guess: Mapping, sample: Sample, options: DecodeOptions) -> Mapping:
    """Adds the id, the time and the details that no flag has named."""
    free = [each for each in sample.columns if each.place not in guess.roles]
    holder = sample[guess.leads[0]].name.split(".")[:-1]

    def named(role: str) -> list[ColumnProfile]:
        """What holds the text holds the other parts too, or is held by what does."""
        prefixes = [".".join([*holder[:n], ""]) for n in range(len(holder), -1, -1)]
        keys = [
            ("".join(words_of(each.name.removeprefix(prefix))), each)
            for prefix in prefixes
            for each in free
            if each.values and not each.is_prose and each.name.startswith(prefix)
        ]
        return [each for name in _NAMES[role].split() for key, each in keys if key == name]

    details = {role: found[0].place for role in DETAILS if (found := named(role))} | guess.details
    ids = [each for each in free if each.name.lower() == ".".join([*holder, "id"]).lower()]
    ids += [each for each in free if each.name.lower() == "id"]
    if len(sample.rows) >= _FEWEST_TO_TRUST_AN_ID:  # `post_id` may be what a comment is about.
        ids += [each for each in named("id") if 20 * len(each.counts) >= 19 * len(each.cells)]
    ts = _time_of_posting(free, options) if guess.ts is None else guess.ts
    return replace(guess, id=guess.id or tuple(x.place for x in ids[:1]), ts=ts, details=details)


def _time_of_posting(free: list[ColumnProfile], options: DecodeOptions) -> int | None:
    own = [each for each in free if set(each.words).isdisjoint(_OF_SOMEONE_ELSE + _NOT_OF_POSTING)]
    moments = [each for each in own if is_calendar(each, options)]
    for columns in (moments, own):
        if (place := time_column([each.name for each in columns])) is not None:
            return columns[place].place
        if moments:
            return max(moments, key=lambda each: bool(_OF_POSTING.search(each.name))).place
    return None


def check_texts(verdict: Verdict) -> None:
    sample, mapping = verdict.sample, verdict.mapping
    if mapping.has_ends:
        texts = [each for each in verdict.unused() if each.is_prose]
        texts.sort(key=_promise, reverse=True)
        if texts and not verdict.is_given("u", "v"):
            cure = choices({verdict.flags(text=texts[0].place): "for posts"})
            verdict.doubts.append(f"rows are read as edges, though {texts[0]} holds texts; {cure}")
        return
    verdict.reasons["text"] = "you named it" if verdict.is_given("text") else "it holds sentences"
    text, others = sample[mapping.leads[0]], [x for x in verdict.unused() if may_be_end(x)]
    is_sure = verdict.is_given("text", "entities") or names_a_text(text.name)
    if not is_sure and text.name.lower() not in _TITLES and (not sample.names or len(others) > 1):
        cure = "--field u=NAME --field v=NAME" if sample.names else "--columns u,v"
        verdict.doubts.append(
            f"rows are read as posts, as {text} holds sentences; for edges, give {cure}"
        )
    distinct = [each for place in mapping.text for each in sample[place].counts]
    lines = Counter(
        line for each in distinct for line in {*map(str.strip, each.split("\n"))} if line
    )
    common = (
        line for line, count in lines.items() if 2 * count > max(len(distinct), _FEWEST_ALIKE)
    )
    verdict.note(boilerplate=tuple(sorted(common)))
    for column in (sample[place] for place in mapping.id):
        if rounded := [
            x for x in column.values if (n := whole_number(x)) and has_lost_digits(x, n)
        ]:
            lost, stay = len(column.values) - len(column.counts), verdict.is_given("id")
            verdict.doubts.append(
                f"ids in {column} have lost digits, as {shown(rounded[0])} has, so {lost:,} of the "
                f"first {len(column.cells):,} posts {'are' if stay else 'would be'} lost to another"
                f"{'' if stay else ', and positions stand in for ids'}; export them as text"
            )
            verdict.note(id=mapping.id if stay else ())
        elif (
            mapping.kind == "post"
            and len(mapping.id) == 1
            and 0 < 2 * len(column.counts) < len(text.counts)
        ):
            verdict.doubts.append(
                f"{column} has only {len(column.counts):,} ids for {len(text.counts):,} texts, and "
                "a repeated id replaces its post; name the post's own with --field id"
            )
