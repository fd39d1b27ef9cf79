import os
from pathlib import Path

import pytest

from pdd_rel import ModelError, ModelWarning, TooLargeError
from pdd_rel.formats import limits, load, save
from pdd_rel.formats.files import write_atomically

SAMPLES = {
    "m.yaml": "components:\n  Ventil-Ä: {probability: 1E-3}\nphases:\n- {name: p, duration: 1, fails: Ventil-Ä}\n",
    "m.json": '{"components": {"Ventil-Ä": {"probability": 1E-3}},\n"phases": [{"name": "p", "duration": 1}]}',
    "m.dft": 'toplevel "Ventil-Ä";\n"Ventil-Ä" prob=1E-3;\n',
    "m.xml": '\n <?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE opsa-mef>\n<opsa-mef xmlns="urn:x">'
    '<define-fault-tree name="t"><define-gate name="g"><event name="Ventil-Ä"/></define-gate>\n'
    '<define-basic-event name=" Ventil-Ä "><float value="1E-3"/></define-basic-event></define-fault-tree></opsa-mef>',
}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"])
def test_unicode_is_recognised_with_or_without_a_mark(write, name, encoding):
    mission = load(write(name, SAMPLES[name].replace("\n", "\r\n").encode(encoding)))
    assert mission.components["Ventil-Ä"].probability == 0.001


@pytest.mark.parametrize(("word", "encoding"), [("Ventil-Ä", "cp1252"), ("Главный_насос_охлаждения", "cp1251")])
def test_a_code_page_is_read_and_named(write, word, encoding):
    with pytest.warns(ModelWarning, match=encoding):
        mission = load(write("m.yaml", SAMPLES["m.yaml"].replace("Ventil-Ä", word).encode(encoding)))
    assert list(mission.components) == [word]


def test_one_stray_byte_does_not_spoil_the_rest(write):
    with pytest.warns(ModelWarning, match="UTF-8 but for"):
        assert list(load(write("m.yaml", SAMPLES["m.yaml"].encode() + b"# \xb0C")).components) == ["Ventil-Ä"]


def test_xml_is_read_in_the_encoding_that_it_declares(write):
    text = SAMPLES["m.xml"].replace("UTF-8", "ISO-8859-2").replace("Ä", "Ł")
    assert list(load(write("m.xml", text.encode("iso-8859-2"))).components) == ["Ventil-Ł"]


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(write, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    write("out.csv", "old")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_atomically("out.csv", b"new")
    assert [(each.name, each.read_text()) for each in Path().iterdir()] == [("out.csv", "old")]


def test_writing_keeps_a_link_and_the_permissions(write):
    Path(write("real", "old")).chmod(0o600)
    Path("link").symlink_to("real")
    write_atomically("link", b"new")
    assert (Path("real").read_text(), Path("real").stat().st_mode & 0o777) == ("new", 0o600)


@pytest.mark.parametrize("path", ["missing/out.csv", ".", "a\0b"])
def test_an_unwritable_path_is_a_model_error(write, path):
    with pytest.raises(ModelError, match="cannot write"):
        write_atomically(path, b"")


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 60))
GATE = '<opsa-mef><define-fault-tree name="t"><define-gate name="g">{}</define-gate></define-fault-tree></opsa-mef>'
EXCESSES = {
    "aliases.yaml": (ALIASES, "repeated by aliases"),
    "deep.yaml": ("- " * 300, "nesting"),
    "deep.json": ("[" * 100_000, "nesting"),
    "wide.json": ("[" + "," * limits.JSON_VALUES, "values in JSON"),
    "formula.xml": (GATE.format("<not>" * 5000 + "</not>" * 5000), "nesting"),
    "containers.xml": ("<opsa-mef>" * 5000 + "</opsa-mef>" * 5000, "nesting"),
    "tags.xml": ("<a>" * (limits.XML_TAGS + 1), "XML tags"),
}


@pytest.mark.parametrize("name", EXCESSES)
def test_a_file_past_a_limit_is_refused(write, name):
    with pytest.raises(TooLargeError, match=EXCESSES[name][1]):
        load(write(name, EXCESSES[name][0].encode()))


def test_a_huge_file_is_refused(write):
    os.truncate(write("m.json", ""), limits.FILE_BYTES + 1)
    with pytest.raises(TooLargeError, match="bytes in a file"):
        load("m.json")


@pytest.mark.parametrize("declaration", ['<!ENTITY a "aaaa">', '<!ENTITY a SYSTEM "other.txt">'])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_never_expanded(write, declaration, encoding):
    with pytest.raises(ModelError, match="m.xml:1: XML entities"):
        load(write("m.xml", f"<!DOCTYPE opsa-mef [{declaration}]><opsa-mef>&a;</opsa-mef>".encode(encoding)))


def test_a_chain_of_ten_thousand_gates_is_read_and_written(write):
    chain = "".join(f"g{n} {'or' if n % 2 else 'and'} g{n + 1} e{n % 3};\n" for n in range(10_000))
    mission = load(write("m.dft", f"toplevel g0; {chain} g10000 prob=0.5; e0 prob=0.5; e1 prob=0.5; e2 prob=0.5;"))
    for name in ("m.json", "m.xml"):
        save(mission, name)
        assert len(load(name).gates) == 10_000
