"""Invented names for the built-in feed."""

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
_PLACES: Final = """
airport bakery bridge campus canal castle ferry forest glacier harbour island library lighthouse
market metro museum orchard quarry river stadium theatre tram tunnel valley zoo
"""
_HAPPENINGS: Final = """
auction blackout concert debate eclipse election festival find flood fog gala heatwave hoax launch
marathon merger mystery opening parade protest record rescue rumour storm strike vote
"""


def handles(count: int) -> list[str]:
    """That many different handles, such as `misty_heron`."""
    plain = [f"{trait}_{animal}" for trait in _TRAITS.split() for animal in _ANIMALS.split()]
    return [f"{plain[n % len(plain)]}{n // len(plain) or ''}" for n in range(count)]


def topics() -> list[str]:
    """Hashtags, such as `#harbour-fog`."""
    return [f"#{place}-{what}" for place in _PLACES.split() for what in _HAPPENINGS.split()]
