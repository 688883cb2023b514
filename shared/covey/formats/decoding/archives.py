"""Zip archives and XML, opened so that a small file can't become a huge one."""

import io
import re
import zipfile
import zlib
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from covey import limits
from covey.errors import BadInput
from covey.formats.decoding.files import SHAPEFILE_SIDECARS
from covey.formats.decoding.text import decode, trimmed

_PARTS = (".xml", ".rels", ".kml", ".shp", *SHAPEFILE_SIDECARS)
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']([\w.-]+)")


def unpack(raw: bytes) -> dict[str, bytes]:
    """The members that hold data, in memory. Pictures and the like are never unpacked."""
    allowed = max(limits.FREELY_UNPACKED_BYTES, limits.MAX_PACKING_RATIO * len(raw))
    allowed = min(allowed, limits.MAX_UNPACKED_BYTES)
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            members = [m for m in archive.infolist() if m.filename.lower().endswith(_PARTS)]
            if len(members) > limits.MAX_ARCHIVE_MEMBERS:
                raise BadInput(f"the archive has more than {limits.MAX_ARCHIVE_MEMBERS:,} files")
            if sum(member.file_size for member in members) > allowed:
                raise BadInput(f"the archive unpacks to more than its limit of {allowed:,} bytes")
            return {member.filename: _unpacked(archive, member) for member in members}
    except BadInput:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        raise BadInput(f"the archive is damaged or needs a password: {error}") from None


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Only for these methods does a read of a given size inflate no more than that.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise BadInput("the archive is not packed with Deflate, the usual method; pack it again")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def load_xml(raw: bytes, encoding: str | None, notes: list[str]) -> Element:
    """The root element. Tags lose their namespace and their letter case."""
    declared = _DECLARED.match(raw)
    if declared and not declared[1].lower().startswith(b"utf"):
        encoding = encoding or declared[1].decode()
    try:
        root = fromstring(decode(raw, encoding, notes).lstrip())
    except DefusedXmlException:
        raise BadInput("XML entities are refused; remove the <!DOCTYPE>") from None
    except (ParseError, ValueError) as error:
        if isinstance(error, BadInput):
            raise
        raise BadInput(f"not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    return root


def texts(element: Element, *tags: str) -> dict[str, str]:
    """The text of each of these children that has any."""
    found = ((tag, trimmed(element.findtext(tag) or "")) for tag in tags)
    return {tag: text for tag, text in found if text}
