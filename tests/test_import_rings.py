import pytest

from tests.import_rings import main


@pytest.fixture
def check(tmp_path, monkeypatch):
    def check(**files):
        (tmp_path / "house").mkdir()
        for name, text in ({"__init__": ""} | files).items():
            (tmp_path / "house" / f"{name}.py").write_text(text)
        monkeypatch.syspath_prepend(tmp_path)
        return main("house")

    return check


def test_imports_that_run_one_way_pass(check):
    assert check(__init__="from house import a", a="from house import b", b="") is None


@pytest.mark.parametrize(
    "files",
    [
        {"a": "import house.b", "b": "import house.a"},
        {"a": "import house.b", "b": "import house.c", "c": "def f():\n    import house.a"},
        {"a": "import house.b", "b": "if TYPE_CHECKING:\n    from house.a import A"},
        {"__init__": "from house.a import A", "a": "from house import NAME"},
    ],
)
def test_a_ring_fails_and_is_named(check, files):
    with pytest.raises(SystemExit, match=r"a ring of imports: .*house\.a"):
        check(**files)
