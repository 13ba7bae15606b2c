from hypothesis import given
from hypothesis import strategies as st

from nucleid.core.base.names import Names

texts = st.lists(st.sampled_from("abcdefghij"))


@given(st.lists(st.tuples(texts, texts)))
def test_many_names_at_once_get_the_ids_that_they_would_get_one_by_one(steps):
    together, singly = Names(), Names()
    for coming, going in steps:
        assert together.intern(coming).tolist() == [singly[text] for text in coming]
        for names in (together, singly):
            names.release([names[text] for text in going if text in names])
        assert (together, together.texts) == (singly, singly.texts)
