"""Writes a report's blocks as a Word document, with Word's own styles, tables and captions."""

import datetime
import io
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from docx import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT, WD_TABLE_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from .blocks import (
    PAGE_WIDTH,
    SHORT_TABLE,
    Block,
    Box,
    Bullets,
    Caution,
    Display,
    Figure,
    Flow,
    Heading,
    printable,
)

_ALIGNMENTS = {"left": WD_ALIGN_PARAGRAPH.LEFT, "right": WD_ALIGN_PARAGRAPH.RIGHT}
_SIDES = ("top", "left", "bottom", "right")
# In inches: a character of a table, the margins of a cell, a box of the flow diagram at its
# widest, and the gap between two boxes.
_CHARACTER, _CELL_MARGINS, _BOX, _GAP = 0.066, 0.2, 2.4, 0.12
# Word's limit on a document's properties.
_LONGEST_PROPERTY = 255
_MINUS_SIGN = re.compile(r"(?<![^\s(])-(?=\d)")


def _element(tag: str, *children: Any, **attributes: Any) -> Any:
    """An element of WordprocessingML, for what python-docx has no property for."""
    element = OxmlElement(f"w:{tag}", {qn(f"w:{k}"): str(value) for k, value in attributes.items()})
    element.extend(children)
    return element


def _borders(tag: str, *sides: str) -> Any:
    return _element(tag, *(_element(side, val="single", sz=6, color="000000") for side in sides))


def _add_styles(styles: Any) -> None:
    """Formatting is in named styles, so that a journal's template can replace it."""

    def paragraph_style(name: str, size: float, before: int, after: int) -> Any:
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        style = styles[name]
        style.font.size, style.font.color.rgb = Pt(size), RGBColor(0, 0, 0)
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
        return style

    paragraph_style("Normal", 11, 6, 6).font.name = "Calibri"
    title = paragraph_style("Title", 18, 0, 12).element.pPr
    title.remove(title.find(qn("w:pBdr")))
    paragraph_style("Heading 1", 13, 16, 4)
    paragraph_style("Caption", 10, 10, 4).font.bold = False
    paragraph_style("Table Text", 9, 2, 2)
    paragraph_style("Warning", 11, 6, 6).paragraph_format.left_indent = Inches(0.3)
    for name, size, space in (("Figure", 11, 8), ("Flow Text", 9, 1)):
        layout = paragraph_style(name, size, space, 1).paragraph_format
        layout.alignment, layout.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
    # A journal's table: rules above and below it, and under its header.
    table = styles.add_style("Report Table", WD_STYLE_TYPE.TABLE)
    table.base_style = styles["Normal Table"]
    header = _element("rPr", _element("b")), _element("tcPr", _borders("tcBorders", "bottom"))
    table.element.append(_element("tblPr", _borders("tblBorders", "top", "bottom")))
    table.element.append(_element("tblStylePr", *header, type="firstRow"))


def _new_document(title: str) -> Any:
    document: Any = Document()
    page = document.sections[0]
    page.left_margin = page.right_margin = (page.page_width - Inches(PAGE_WIDTH)) // 2
    _add_styles(document.styles)
    about = document.core_properties
    about.title, about.author, about.comments = printable(title)[:_LONGEST_PROPERTY], "", ""
    about.created = about.modified = datetime.datetime.now(datetime.timezone.utc)
    # The template is for Word 2010, and later ones would open it in "Compatibility Mode".
    for setting in document.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")
    return document


def _add_text(paragraph: Any, text: str, style: str | None = None) -> None:
    """Word would break a line after a minus sign, and leave the number looking positive."""
    first, *negatives = _MINUS_SIGN.split(printable(text))
    run = paragraph.add_run(first, style)
    for part in negatives:
        run.element.append(_element("noBreakHyphen"))
        run.add_text(part)


def _add_caption(document: Any, kind: str, text: str, numbers: Counter[str]) -> Any:
    """The number is a field, which Word renumbers once it is pasted into a manuscript."""
    numbers[kind] += 1
    paragraph = document.add_paragraph(style="Caption")
    paragraph.add_run(f"{kind} ", "Strong")
    for part in ("begin", "instruction", "separate", "number", "end"):
        run = paragraph.add_run(str(numbers[kind]) if part == "number" else "", "Strong")
        if part == "instruction":
            run.element.append(instruction := _element("instrText"))
            instruction.text = f"SEQ {kind} \\* ARABIC"
        elif part != "number":
            run.element.append(_element("fldChar", fldCharType=part))
    paragraph.add_run(".", "Strong")
    _add_text(paragraph, f" {text}")
    return paragraph


def _new_table(document: Any, rows: int, widths: list[float], style: str | None) -> Any:
    table = document.add_table(0, len(widths), style)
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Inches(width)
    for _ in range(rows):
        table.add_row()._tr.get_or_add_trPr().append(_element("cantSplit"))
    return table


def _width(texts: Iterable[str]) -> float:
    return _CELL_MARGINS + _CHARACTER * max(map(len, texts), default=0)


def _column_widths(lines: list[list[str]]) -> list[float]:
    """Each column's width in inches. If the page is too narrow, the widest columns wrap."""
    columns = list(zip(*lines, strict=True))
    wanted = [_width(column) for column in columns]
    if sum(wanted) > PAGE_WIDTH:
        # Headings wrap before any number does.
        wanted = [_width([*column[0].split(), *column[1:]]) for column in columns]
    if sum(wanted) <= PAGE_WIDTH:
        stretch = min(PAGE_WIDTH / sum(wanted), 1.5)
        return [stretch * width for width in wanted]
    widths, room = wanted.copy(), PAGE_WIDTH
    for done, column in enumerate(sorted(range(len(wanted)), key=wanted.__getitem__)):
        widths[column] = min(wanted[column], room / (len(wanted) - done))
        room -= widths[column]
    return widths


def _add_table(document: Any, display: Display) -> None:
    cells = [display.cells.columns, *display.cells.to_numpy()]
    lines = [list(map(printable, line)) for line in cells]
    table = _new_table(document, len(lines), _column_widths(lines), "Report Table")
    table.rows[0]._tr.trPr.append(_element("tblHeader"))
    style = document.styles["Table Text"].style_id
    last = len(lines) - 1
    for k, (row, line) in enumerate(zip(table.rows, lines, strict=True)):
        # A long table may break, but leaves no row alone at either end.
        stays_with_next = k < last and (last <= SHORT_TABLE or k < 2 or k == last - 1)
        for column, (cell, text) in enumerate(zip(row.cells, line, strict=True)):
            paragraph = cell.paragraphs[0]
            _add_text(paragraph, text)
            # By its id, since python-docx would search every style for each cell.
            paragraph._p.style = style
            paragraph.alignment = _ALIGNMENTS[display.alignment(column)]
            paragraph.paragraph_format.keep_with_next = stays_with_next


def _fill_box(cell: Any, box: Box) -> None:
    cell._tc.get_or_add_tcPr().append(_borders("tcBorders", *_SIDES))
    cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.CENTER
    _add_text(cell.paragraphs[0], box[0], "Strong")
    if box[1]:
        _add_text(cell.add_paragraph(), box[1])


def _add_diagram(document: Any, flow: Flow) -> None:
    """A table whose bordered cells are the boxes, so that every word stays editable."""
    branches = len(flow.branches)
    width = min((PAGE_WIDTH - _GAP * (branches - 1)) / branches, _BOX)
    rows = 1 + 2 * max(map(len, flow.branches))
    table = _new_table(document, rows, ([width, _GAP] * branches)[:-1], None)
    table.alignment = WD_TABLE_ALIGNMENT.CENTER
    _fill_box(table.cell(0, 0).merge(table.cell(0, 2 * branches - 2)), flow.top)
    for branch, boxes in enumerate(flow.branches):
        for level, box in enumerate(boxes, 1):
            table.cell(2 * level - 1, 2 * branch).text = "\N{DOWNWARDS ARROW}"
            _fill_box(table.cell(2 * level, 2 * branch), box)
    for row in table.rows:
        for cell in row.cells:
            for paragraph in cell.paragraphs:
                paragraph.style = "Flow Text"
                # LibreOffice keeps a table with its caption only if the paragraphs say so.
                paragraph.paragraph_format.keep_with_next = True


def _add_images(document: Any, figure: Figure) -> None:
    paragraph = document.add_paragraph(style="Figure")
    for image in figure.images.values():
        picture = paragraph.add_run().add_picture(io.BytesIO(image.png), Inches(image.width))
        # Without these, LibreOffice adds margins, and two pictures no longer fit side by side.
        picture._inline.attrib.update(dict.fromkeys(("distT", "distB", "distL", "distR"), "0"))
        picture._inline.docPr.set("descr", printable(image.description))


def _add(document: Any, block: Block, numbers: Counter[str]) -> None:
    match block:
        case Heading(text, level):
            # python-docx calls the title level 0.
            document.add_heading(printable(text), level - 1)
        case Caution(text):
            paragraph = document.add_paragraph(style="Warning")
            paragraph.add_run("Warning:", "Strong")
            _add_text(paragraph, f" {text}")
        case Bullets(items):
            for item in items:
                _add_text(document.add_paragraph(style="List Bullet"), item)
        case Display():
            caption = _add_caption(document, "Table", block.title, numbers)
            caption.paragraph_format.keep_with_next = True
            _add_table(document, block)
        case Flow():
            _add_diagram(document, block)
            _add_caption(document, "Figure", block.caption, numbers)
        case Figure():
            _add_images(document, block)
            _add_caption(document, "Figure", block.caption, numbers)
        case _:
            _add_text(document.add_paragraph(), block)


def content(title: str, blocks: list[Block]) -> bytes:
    """The bytes of the .docx file."""
    document, numbers = _new_document(title), Counter[str]()
    for block in blocks:
        _add(document, block, numbers)
    document.save(file := io.BytesIO())
    return file.getvalue()
