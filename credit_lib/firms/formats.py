"""From the bytes of a text file or a workbook to rows of cells."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import openpyxl
from charset_normalizer import from_bytes
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils.escape import unescape
from openpyxl.worksheet.worksheet import Worksheet

from credit_lib.firms.columns import KNOWN, MAX_FIRMS, TOO_MANY, key, quoted

MAX_BYTES = 200_000_000
MAX_TITLE_ROWS = 100

Row = tuple[int, list[Any]]  # a line number, and cells that are "" where empty

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"), (codecs.BOM_UTF8, "utf-8"),
)  # fmt: skip
_CODE_PAGES = [
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258",
    "cp874", "cp932", "gb18030", "cp949", "cp950",
]  # fmt: skip
# What other code pages look like when read as Western: runs of accents, or symbols within words.
_GARBLED = re.compile(r"[¡-ÿ]{3}|[A-Za-zÀ-ÿ][¡-¨¬¯±³¶¸¹¼-¿×÷ƒ†‡ˆ‰˜]|[£¥¯][A-Za-zÀ-ÿ]{2}|\ufffd")


def find_header(rows: Iterable[Row]) -> tuple[int, int]:
    """How many input columns the likeliest header names, and how many rows lie above it."""
    scores = [
        len({key(cell) for cell in cells} & KNOWN.keys())
        for _, cells in islice(rows, MAX_TITLE_ROWS + 1)
    ]
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def text_rows(data: bytes, encoding: str | None) -> tuple[Iterator[Row], str]:
    """The rows of a delimited text file that are not empty, and its delimiter."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old or password-protected workbook; save it as xlsx or CSV")
    text = _decode(data, encoding).replace("\0", "").lstrip("\ufeff").rstrip("\x1a")
    start = text[:200_000]
    delimiter = max(",;\t|", key=lambda mark: find_header(_split(start, mark))[0])
    return _split(text, delimiter), delimiter


def _split(text: str, delimiter: str) -> Iterator[Row]:
    lines, done = io.StringIO(text, newline=""), 0
    while True:
        # Strict, or a quote that is never closed would swallow the firms below it.
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        before, position = done, lines.tell()
        try:
            for cells in reader:
                cells = [cell.strip() for cell in cells]
                if any(cells) and cells != ["```"]:  # the fence around a pasted table
                    yield done + 1, cells
                done, position = before + reader.line_num, lines.tell()
            return
        except csv.Error:
            lines.seek(position)
            line, done = lines.readline(), done + 1
        if len(line) > csv.field_size_limit():
            raise ValueError(f"line {done} is over {csv.field_size_limit():,} characters long")
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if line.count('"') % 2 or len(cells) == len(line.split(delimiter)):
            cells = [re.sub(r'^"([^"]*)"$', r"\1", cell.strip()) for cell in line.split(delimiter)]
        yield done, [cell.strip() for cell in cells]


def _decode(data: bytes, encoding: str | None) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}; try one like cp1250") from None
    except UnicodeDecodeError as error:
        sound = data[: error.start].decode(encoding or "utf-8", "replace")
        line = len(re.findall("\r\n?|\n", sound)) + 1
    if encoding is None:
        if re.search(rb"[\x01-\x08]", data[:1000]):
            raise ValueError("this is not text or a workbook; save the table as CSV or xlsx")
        rows = islice((row for row in data.splitlines() if not row.isascii()), 2000)
        fields = (field for row in rows for field in re.split(rb'[,;\t"]', row))
        words = list(dict.fromkeys(field for field in fields if not field.isascii()))
        # UTF-8 with a few stray bytes fits no code page: any would garble the rest.
        if sum("\ufffd" not in word.decode("utf-8", "replace") for word in words) < len(words) / 5:
            return _code_page(data, b"\n".join(words))
    raise ValueError(
        f"line {line} is not valid {encoding or 'UTF-8, though other lines are'}; "
        "retype it, or give the right encoding"
    )


def _code_page(data: bytes, sample: bytes) -> str:
    """Decode by the likeliest Windows code page, and warn if another would spell differently."""
    western = sample.decode("cp1252", "replace")
    # On a few names the detector cannot tell code pages apart, so the commonest goes first.
    pages = [] if _GARBLED.search(western) else ["cp1252"]
    plain = bool(pages) and western == sample.decode("cp1250", "replace")
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
    ranked = sorted(
        (round(match.chaos, 2), -round(match.coherence, 1), _CODE_PAGES.index(page), page)
        for match in matches
        for page in match.could_be_from_charset
        # Almost any bytes pass for half-width kana, and Chinese would be taken for them.
        if not re.search("[\uff61-\uff9f]", str(match))
    )
    for page in pages + [rank[-1] for rank in ranked if rank[-1] != "cp1252"] + _CODE_PAGES:
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            continue
        if not plain:
            example = quoted(max(sample.decode(page, "replace").split("\n"), key=_accents))
            warnings.warn(
                f"the file does not state its encoding; it was read as {page}, which gives "
                f"{example}. If that is misspelt, give the encoding or save the file as UTF-8",
                stacklevel=2,
            )
        return text
    raise ValueError("this is not text in a known encoding; save it as xlsx or as CSV in UTF-8")


def _accents(text: str) -> int:
    return sum(not letter.isascii() for letter in text)


def workbook_rows(data: bytes, sheet: str | None) -> list[Row]:
    """The rows that are not empty on the named sheet, or on the one that holds the firms."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        try:
            has_formulas = _inspect(data)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            title = _choose(book, sheet)
            formulas = None
            if has_formulas:
                formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[title]
            return list(_sheet_rows(book[title], formulas))
        except _Refusal:
            raise
        except Exception as error:  # a damaged archive can fail anywhere in zlib or the parser
            raise ValueError("this is not a readable xlsx workbook; save it again") from error


class _Refusal(ValueError):
    """A sound workbook that cannot be used."""


def _inspect(data: bytes) -> bool:
    """Enforce the limits before the slow parse, and tell whether there are formulas."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_BYTES:
            raise _Refusal(f"unpacked, it is over the limit of {MAX_BYTES // 10**6} MB; split it")
        has_formulas = False
        for name in archive.namelist():
            if "worksheets/" in name:
                xml = archive.read(name)
                filled = sum(b"</v>" in row or b"</is>" in row for row in xml.split(b"</row>"))
                if filled > MAX_FIRMS + MAX_TITLE_ROWS + 1:
                    raise _Refusal(TOO_MANY)
                has_formulas |= b"</f>" in xml
    return has_formulas


def _choose(book: openpyxl.Workbook, sheet: str | None) -> str:
    if sheet is not None:
        if sheet not in book.sheetnames:
            raise _Refusal(f"no sheet {sheet!r}; there are {', '.join(map(repr, book.sheetnames))}")
        return sheet
    scores = {
        page.title: find_header(_sheet_rows(page, None))[0]
        for page in book.worksheets
        if page.sheet_state == "visible"
    }
    tables = [title for title, score in scores.items() if score >= 5]
    if len(tables) > 1:
        raise _Refusal(f"there are firms on sheets {', '.join(map(repr, tables))}; name the sheet")
    return max(scores, key=scores.__getitem__)


def _sheet_rows(page: Worksheet, formulas: Worksheet | None) -> Iterator[Row]:
    for view in filter(None, (page, formulas)):
        view.reset_dimensions()  # some programs record a wrong size
    sources = formulas.iter_rows(values_only=True) if formulas else None
    for line, row in enumerate(page.iter_rows(), start=1):
        cells = [_value(cell) for cell in row]
        if sources:  # a formula that was never calculated has no value: keep its text
            for i, source in enumerate(next(sources)):
                if row[i].value is None and row[i].data_type != "str" and isinstance(source, str):
                    cells[i] = source
        if any(cell != "" for cell in cells):
            yield line, cells


def _value(cell: ReadOnlyCell) -> object:
    value = cell.value
    if isinstance(value, str):
        return unescape(value).strip()  # control characters are stored like _x000D_
    if type(value) is int and re.fullmatch("00+", cell.number_format):  # a code such as 007
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else value
