import pytest

from rocopa.errors import InputError
from rocopa.text import decode_text

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_with_or_without_a_mark(encoding):
    assert decode_text("a = 1 # Ток\r\nb = 2\r".encode(encoding), "f") == "a = 1 # Ток\nb = 2\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Estação de Medição,Oscilógrafo", "cp1252"),
        ("Time (µs),Überstrom,20 °C", "cp1252"),
        ("1,Ток фазы,,,кА", "cp1251"),
        ("1,IA \u0412\u041d,,,A\n2,IA \u041d\u041d,,,A", "cp1251"),
        ("1,Ia,,,\u0410", "cp1251"),
        ("1,Ia,,,к\u0410", "cp1251"),
        ("1,Ток фазы,,,кА", "cp866"),
        ("1,IA \u0412\u041d,,,\u0410", "cp866"),
        ("1,高压侧A相电流,A", "gbk"),
        ("时间,电流", "gbk"),
    ],
)
def test_code_pages_are_told_apart(text, encoding):
    assert decode_text(text.encode(encoding), "f") == text


def test_a_named_encoding_is_obeyed():
    assert decode_text("Prąd".encode("cp1250"), "f", "cp1250") == "Prąd"


def test_padding_is_dropped():
    assert decode_text(b"1,2\r\n\x1a\x1a\x1a", "f") == "1,2"


@pytest.mark.parametrize(
    ("data", "encoding", "cause"),
    [(b"a", "klingon", "not a text encoding"), (b"\xff", "utf-8", "not valid"), (b"a\0\0b", None, "binary")],
)
def test_refusals(data, encoding, cause):
    with pytest.raises(InputError, match=cause):
        decode_text(data, "f", encoding)
