"""Invented names for the built-in feed: of accounts, places and people."""

from random import Random
from typing import Final

_TRAITS: Final = """
amber ashen bold brisk calm civil coral crisp dapper dusky eager early fern fleet frosty gentle
glad hazel humble idle ivory jade jolly keen lofty lunar mellow merry misty mossy nimble noble
olive plucky polar quiet rapid rusty sable sandy shy snowy solar spry sunny tawny tidy witty
"""
_ANIMALS: Final = """
badger bison crane cricket dingo dove egret elk falcon ferret finch gecko hare heron ibex ibis
jackal koala lark lemur llama lynx magpie marten mole moth newt ocelot orca otter owl panda pika
plover puffin quail raven robin seal shrew stoat swift tapir tern toad vole walrus wren
"""
_ROOTS: Final = """
Ambrel Brindle Corvel Dravon Eskel Fennow Galder Hestry Ivrel Jorvel Kestrin Lurren Marlen Norvel
Ostrel Pellin Quenel Rusken Sevrin Tarvel Ulden Vesrin Wendrel Yarrel Zellin
"""
_ENDINGS: Final = "by combe ford haven holm mere mouth stead wick"
_FORENAMES: Final = """
Adaeze Bruno Celia Dmitri Esme Farid Greta Hiro Ines Jonas Keira Luca Mirela Nadim Odile Pavel Rosa
Soren Tamsin Viktor Wanda Yusuf
"""
_SYLLABLES: Final = "Bal Cren Dov Fesk Grem Hov Isk Jad Kov Lurn Mev Nask Orl Pruv Tesk Vul Zab"
_SURNAME_ENDINGS: Final = "adine ansky arrow enko etti ibar ondo ulen"
_PETS: Final = "Alb Bex Cosm Dulc Elm Fenz Gild Hux Izz Juv Kizz Lum Mox Nimb Ozz Pix Quin Rumb Suk"
_NAME_PARTS: Final = {
    "town": (_ROOTS, _ENDINGS),
    "surname": (_SYLLABLES, _SURNAME_ENDINGS),
    "name": (_PETS, "a ia o una"),
}


def handles(count: int) -> list[str]:
    """That many different handles, such as `misty_heron`."""
    plain = [f"{trait}_{animal}" for trait in _TRAITS.split() for animal in _ANIMALS.split()]
    return [f"{plain[n % len(plain)]}{n // len(plain) or ''}" for n in range(count)]


def cast(number: int, random: Random) -> dict[str, str]:
    """The names in a story. Those of stories with nearby numbers start differently."""
    names = {}
    for shift, (kind, (starts, endings)) in enumerate(_NAME_PARTS.items()):
        start = starts.split()[(7 * number + 5 * shift) % len(starts.split())]
        names[kind] = start + random.choice(endings.split())
    forename = _FORENAMES.split()[number % len(_FORENAMES.split())]
    return names | {"person": f"{forename} {names['surname']}", "n": str(random.randint(12, 95))}
