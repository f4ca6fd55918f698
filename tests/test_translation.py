import ast
import gettext
from string import Formatter

import pytest

from building_change.i18n import tr, use_language
from building_change.processing_provider.provider import ALGORITHMS
from building_change.tests.helpers import ROOT

SHIPPED = ("command", "api", "engine", "geodata", "jobs", "office", "printing", "plugin", "processing_provider")


@pytest.fixture
def french():
    use_language("fr_CA")
    yield
    use_language("en")


def texts():
    """What is passed to `tr` and `trn`, by its key in a catalogue; None for no literal, which extraction would miss."""
    trees = (
        ast.parse(file.read_text(encoding="utf-8")) for folder in SHIPPED for file in (ROOT / folder).rglob("*.py")
    )
    found = {}
    for call in (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)):
        words = [word.value if isinstance(word, ast.Constant) else None for word in call.args]
        if getattr(call.func, "id", "") == "tr":
            found[words[0]] = words[0]
        elif getattr(call.func, "id", "") == "trn":
            found |= {(words[0], form): words[form] for form in (0, 1)}
    return found


def test_every_text_is_in_french_with_the_same_placeholders():
    def placeholders(text):
        return sorted((name, spec) for _, name, spec, _ in Formatter().parse(text) if name is not None)

    catalogue, english = gettext.translation("building_change", ROOT / "i18n", ["fr"]), texts()
    assert catalogue.info()["last-translator"] == "model-translated"
    assert set(english) == set(catalogue._catalog) - {""}
    assert [text for key, text in english.items() if placeholders(text) != placeholders(catalogue._catalog[key])] == []


@pytest.mark.usefixtures("french")
def test_the_algorithms_speak_french():
    assert tr("Demolished") == "Démoli"
    assert "Détecter les changements du bâti" in [kind().displayName() for kind in ALGORITHMS]


def test_a_language_without_a_catalogue_gives_english():
    use_language("xx")
    assert tr("Demolished") == "Demolished"
