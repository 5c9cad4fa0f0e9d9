"""The zip archive of XML parts that xlsx and ods share, read in bounded memory."""

import io
import re
from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from ..grid import MAX_UNPACKED, too_many_cells
from ..model import ReadError

_CHUNK = 2**16
_LARGEST_ELEMENT = 2**24


def open_package(data: bytes) -> ZipFile:
    archive = ZipFile(io.BytesIO(data))
    parts = archive.infolist()
    # zipfile stops at a part's declared size, so the declared sizes can be trusted as a bound.
    if sum(part.file_size for part in parts) > MAX_UNPACKED:
        raise ReadError("The workbook unpacks to more than 500 MB. Save only the table, in a new workbook.")
    if any(part.flag_bits & 1 or part.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for part in parts):
        raise ReadError("The file is an encrypted or unusual archive. Upload a CSV, xlsx, xls or ods file.")
    return archive


def local(name: str) -> str:
    """A tag or attribute without its namespace."""
    return name.rpartition("}")[2]


def elements(
    archive: ZipFile,
    part: str,
    wanted: Collection[str],
    *,
    within: str = "",
    drop: re.Pattern[bytes] | None = None,
) -> Iterator[tuple[Element, Element]]:
    """Stream a part's outermost elements with the wanted local names, forgetting each once it is given.

    Each comes after its nearest ancestor named `within`. Text matching `drop` may be left unparsed.
    """
    # Building under a root of our own lets us collect finished elements with no Python call per tag.
    builder = TreeBuilder()
    root = builder.start("root", {})
    parser = XMLParser(target=builder)

    def finished(node: Element, owner: Element, closed: bool) -> Iterator[tuple[Element, Element]]:
        children = list(node)
        del node[: len(children) if closed else -1]
        for child in children:
            done = closed or child is not children[-1]
            name = local(child.tag)
            if name not in wanted:
                yield from finished(child, child if name == within else owner, done)
            elif done:
                yield owner, child

    pending = 0
    with archive.open(part) as stream:
        while chunk := stream.read(_CHUNK):
            if b"<!DOCTYPE" in chunk and not len(root):
                raise ReadError("The workbook holds a document type declaration, which no spreadsheet writes.")
            chunk = drop.sub(b"", chunk) if drop else chunk
            pending += len(chunk)
            if pending > _LARGEST_ELEMENT:
                raise too_many_cells()
            parser.feed(chunk)
            for found in finished(root, root, False):
                pending = 0
                yield found
    parser.close()
    yield from finished(root, root, True)
